"""The outcomes trial: its plan's definitions on eight participants, and then the whole study."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import logrank_test

import cdisc
from cdisc.demo.csp590 import INTERIM, outcomes
from tests.cdisc.demo import plans


def date(day):
    """Day 0, of randomisation, is 1 January 2017."""
    return str((pd.Timestamp("2017-01-01") + pd.Timedelta(days=day)).date())


ENDS = {"A": 370, "B": 365, "C": 100, "D": 50, "E": 3, "F": 200}
# The day, the kind, premeditation, and each adjudicator's verdict.
EPISODES = [
    ("A", 20, "SUICIDE ATTEMPT", "0", "YNN"),
    ("A", 40, "SUICIDE ATTEMPT", "1", "NYY"),
    ("A", 365, "INTERRUPTED ATTEMPT", "0", "YY"),
    ("B", 10, "SUICIDE ATTEMPT", "0", "YN"),
    ("B", 15, "SUICIDE ATTEMPT", "0", "NNY"),
    ("B", 366, "HOSPITALIZATION TO PREVENT SUICIDE", "", "YY"),
    ("C", 100, "SUICIDE", "", "YY"),
    ("D", 60, "SUICIDE ATTEMPT", "0", "YY"),
    ("E", 30, "SUICIDE ATTEMPT", "0", "YY"),
]
# The day, the dosage, and the tablets prescribed and taken.
COUNTS = [
    *[("A", 6, "600", 10, 0), ("A", 30, "600", 100, 90), ("A", 91, "600", 300, 190), ("A", 182, "900", 10, 9)],
    *[("B", 182, "600", 100, 79), ("C", 91, "600", 100, 10), ("D", 30, "600", 100, 10), ("F", 182, "600", 100, 10)],
]
LEVELS = {"A": [0.6], "B": [0.59, 0.81], "C": [0.8, 0.5, 0.9], "D": [0.7, 0.7, 0.91], "F": [0.7, 0.7, 0.7]}
SDTM = {
    "TS": f"TSPARMCD | TSVAL\nDCUTDTC | {date(700)}",
    "DM": f"""USUBJID | ARM | RFICDTC | DTHDTC
        A | Placebo | {date(-10)}
        B | Lithium | {date(-10)} | {date(500)}
        C | Lithium | {date(-10)} | {date(100)}
        D | Lithium | {date(-10)} | {date(80)}
        E | Placebo | {date(-10)}
        F | Placebo | {date(-10)} | {date(200)}
        G | Placebo | {date(680)}
        H | Placebo | {date(680)}""",
    "DS": "USUBJID | DSDECOD | DSSTDTC | DSCAT\n"
    + "\n".join(f"{who} | RANDOMIZED | {date({'G': 685, 'H': 686}.get(who, 0))}" for who in "ABCDEFGH")
    + f"\nD | AUTHORIZATION REVOKED | {date(50)}"
    + "".join(
        f"\n{who} | {why} | {date(day)} | DISPOSITION EVENT"
        for (who, day), why in zip(
            ENDS.items(),
            ["COMPLETED", "COMPLETED", "DEATH", "WITHDRAWAL BY SUBJECT", "LOST TO FOLLOW-UP", "DEATH"],
            strict=True,
        )
    ),
    "SV": "USUBJID | VISITNUM | SVOCCUR | SVSTDTC\n"
    + "\n".join(f"{who} | 2 | Y | {date(6)}" for who in "ABCDF")
    + f"\nE | 2 | N\nG | 1 | Y | {date(685)}",
    "CE": "USUBJID | CESPID | CESTDTC | CEDECOD | CECAT | SIS15\n"
    + "\n".join(
        f"{who} | {day} | {date(day)} | {kind} | {'SITE REPORT' if day <= ENDS[who] else 'REGISTRY'} | {score}"
        for who, day, kind, score, _ in EPISODES
    ),
    "FA": "USUBJID | FASPID | FAEVAL | FASTRESC\n"
    + "\n".join(
        f"{who} | {day} | ADJUDICATOR {at} | {verdict}"
        for who, day, *_, verdicts in EPISODES
        for at, verdict in enumerate(verdicts, start=1)
    ),
    "DA": "USUBJID | VISITNUM | DADTC | DASCAT | DATESTCD | DASTRESN\n"
    + "\n".join(
        f"{who} | {day} | {date(day)} | {dosage} MG | {code} | {tablets}"
        for who, day, dosage, *both in COUNTS
        for code, tablets in zip(("PRESCRIB", "TAKEN"), both, strict=True)
    ),
    "PC": "USUBJID | PCDTC | PCSTRESN\n"
    + "\n".join(
        f"{who} | {date(day)} | {level}"
        for who, own in LEVELS.items()
        for day, level in zip((6, 13, 30), own, strict=False)
    ),
    "AE": "USUBJID | AESTDTC | AESER | AEREL\n"
    + "\n".join(f"A | {date(day)} | Y | NOT RELATED" for day in (-11, -10, 395, 396))
    + f"\nD | {date(50)} | N | POSSIBLY RELATED\nD | {date(51)} | N | POSSIBLY RELATED"
    + f"\nD | {date(9)} | N | NOT RELATED",
    "CM": f"""USUBJID | CMCAT | CMSTDTC | CMENDTC
        A | AFTER THE STUDY | {date(395)} | {date(404)}
        B | AFTER THE STUDY | {date(396)}""",
    "QS": "USUBJID | VISITNUM | QSTESTCD | QSSTRESN\n"
    + "\n".join(
        f"A | {visit} | {code} | {score}"
        for visit, scores in {1: (125, 154, 0), 5: (124, 154, 1), 6: (125, 155, 5)}.items()
        for code, score in zip(("ISSWB", "ISSACT", "IDEATION"), scores, strict=True)
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("csp590")


@pytest.fixture(scope="module")
def run(folder):
    return plans.run_demo("csp590", folder)


@pytest.fixture(scope="module")
def interim(run, folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", "0")
        return cdisc.run(folder, cutoff=INTERIM)


@pytest.fixture(scope="module")
def worked(run, folder, tmp_path_factory):
    return plans.Worked("csp590", folder / "sdtm", tmp_path_factory.mktemp("worked"), SDTM)


def times(worked, code):
    return {who: (day, censor) for who, day, censor in worked("ADTTE.USUBJID AVAL CNSR", f"PARAMCD == '{code}'")}


def result(run, analysis, statistic, **labels):
    found = run.analysis.results.query("analysis == @analysis and statistic == @statistic")
    return found[(found[list(labels)] == pd.Series(labels)).all(axis=1)]["value"].item()


def test_the_third_adjudicator_counts_only_when_two_differ(worked):
    assert worked("ADCE.VERDICT")[:6] == ["N", "Y", "Y", None, "N", "Y"]


def test_the_primary_endpoint_and_each_way_of_censoring(worked):
    expected = {"A": (40, 0), "B": (365, 1), "C": (100, 0), "D": (50, 4), "E": (3, 3), "F": (200, 2), "G": (0, 5)}
    assert times(worked, "PRIMARY") == expected


def test_the_secondary_and_long_term_endpoints(worked):
    assert (times(worked, "IMPULSE")["A"], times(worked, "PLANNED")["A"]) == ((365, 0), (40, 0))
    assert times(worked, "NONFATAL")["C"] == (100, 1)
    assert [who for who, (_, censor) in times(worked, "DEATH").items() if not censor] == ["C", "F"]
    assert [*times(worked, "LTFIRST").values()][1:5] == [(366, 0), (100, 0), (50, 1), (30, 0)]
    assert [*times(worked, "LTDEATH").values()][:4] == [(700, 1), (500, 0), (100, 0), (50, 1)]
    assert worked("ADSL.NALL NATTEMPT NINTERR NHOSP NSDV")[:2] == [(2, 1, 1, 0, 2), (0, 0, 0, 0, 0)]


def test_adherence_is_the_mean_over_dosages_or_on_lithium_by_the_level(worked):
    # A has 280 of 400 and 9 of 10, after the day on which the target was reached.
    assert worked("ADSL.ADHERE")[:2] == [pytest.approx(80), 79]
    assert worked("ADSL.SERUMFL")[:6] == [None, "N", "Y", "N", None, None]
    assert worked("ADSL.USUBJID", "PPROTFL == 'Y'") == ["A", "C"]


def test_who_is_in_the_report_and_in_the_modified_set(worked):
    # With a meeting on day 728, G was randomised 43 days before it and H exactly six weeks.
    assert worked("ADSL.USUBJID", "ITTFL == 'Y'") == list("ABCDEFG")
    assert worked("ADSL.USUBJID", "MITTFL == 'N'") == ["E"]


def test_safety_runs_from_consent_to_13_months_or_termination(worked):
    assert worked("ADAE.ANL01FL") == [None, "Y", "Y", None, "Y", None, None]
    assert worked("ADSL.SAFEDAYS NSAE NNAE", "USUBJID in ['A', 'D']") == [(406, 2, 0), (61, 0, 1)]


def test_symptoms_ideation_and_later_lithium(worked):
    assert worked("ADQS.AVAL", "PARAMCD == 'SYMPTOMS'") == worked("ADQS.AVAL", "PARAMCD == 'ANYIDEA'") == [0, 1, 1]
    assert worked("ADSL.LITH1MFL LITHDUR")[:5] == [("Y", 10), ("N", 105), (None, None), (None, None), ("N", None)]


def test_it_runs_to_a_package_with_nothing_to_mend(run, interim):
    assert plans.complaints(run) == []
    assert plans.pages_that_hide_the_simulation(run) == []
    assert (run.build["ADSL"]["ITTFL"].eq("Y").sum(), run.build["ADSL"]["SITEID"].nunique()) == (1862, 29)
    warnings = [warning for one in (interim.build, *interim.reports.values()) for warning in one.warnings]
    assert (interim.validation.findings, warnings, list(interim.reports)) == ([], [], ["open", "closed", "annual"])
    assert all("SIMULATED DATA" in shown.settings.banner for one in interim.reports.values() for shown in one.displays)


def test_the_page_names_every_output_and_nothing_that_is_absent(run, interim):
    lines = plans.page_of("csp590").split("## ")[0].splitlines()
    table = "\n".join(line.rpartition("| ")[2] for line in lines if line.startswith("|"))
    named = set(re.findall(r"\b[A-EX]?\d[\d.]*T?", table))
    made = {
        f"{shown.number.removeprefix('Figure ')}."
        for one in (run.analysis, *interim.reports.values())
        for shown in one.displays
    }
    assert [name for name in named if not any(each.startswith(f"{name}.") for each in made)] == []
    assert [each for each in made if not any(each.startswith(f"{name}.") for name in named)] == []
    assert plans.variables_named_in_vain("csp590", run.build) == []


def test_the_primary_analysis_is_lifelines_and_recovers_the_effect(run):
    a, b = (own for _, own in run.build["ADTTE"].query("PARAMCD == 'PRIMARY'").groupby("TRTP"))
    expected = logrank_test(a["AVAL"], b["AVAL"], a["CNSR"] == 0, b["CNSR"] == 0).p_value
    assert result(run, "LOGRANK/2.1", "p") == pytest.approx(expected)
    assert (
        result(run, "COX/2.1", "hazard_ratio_lower")
        < outcomes.HAZARD_RATIO
        < result(run, "COX/2.1", "hazard_ratio_upper")
    )
    lower, upper = (result(run, "BY-SCORE", f"indirect_bootstrap_{end}") for end in ("lower", "upper"))
    assert lower < outcomes.POINTS * outcomes.PER_POINT < upper


def test_the_pattern_mixture_agrees_with_cox_until_it_tips(run):
    for statistic in ("hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper"):
        assert result(run, "MIXTURE", statistic, term="1") == pytest.approx(result(run, "COX/2.1", statistic), rel=0.03)
    assert 1.5 < result(run, "MIXTURE", "tipping_point") < 3
    assert (
        result(run, "MIXTURE", "hazard_ratio_upper", term="1.5")
        < 1
        < result(run, "MIXTURE", "hazard_ratio_upper", term="3")
    )


def test_nothing_in_the_interim_datasets_is_after_the_cutoff(interim):
    latest = pd.concat(frame.select_dtypes("datetime").max() for frame in interim.build.values())
    assert latest.max() == pd.Timestamp(INTERIM)
    assert interim.build["ADSL"]["RANDDT"].max() <= pd.Timestamp(INTERIM) - pd.Timedelta(days=15)


def test_permuting_the_arms_changes_no_byte_of_the_blind_reports(interim, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    shutil.copytree(folder / "sdtm", tmp_path / "sdtm")
    shutil.copy(folder / "spec.xlsx", tmp_path)
    dm, ex = (cdisc.read(tmp_path / f"sdtm/{name}.xpt") for name in ("dm", "ex"))
    order, rows = np.random.default_rng(1).permutation(len(ex)), dm["ARM"].notna()
    for name in ("ARM", "ARMCD", "ACTARM", "ACTARMCD"):
        dm.loc[rows, name] = dm.loc[rows, name].to_numpy()[order]
    ex[["EXTRT", "EXDOSE"]] = ex[["EXTRT", "EXDOSE"]].take(order).reset_index(drop=True)
    cdisc.write(dm, tmp_path / "sdtm/dm.xpt")
    cdisc.write(ex, tmp_path / "sdtm/ex.xpt")
    permuted = cdisc.run(tmp_path, cutoff=INTERIM)

    def written(one):
        return {path.name: path.read_bytes() for path in one.file.parent.iterdir()}

    same = {name: written(one) == written(permuted.reports[name]) for name, one in interim.reports.items()}
    assert same == {"open": True, "closed": False, "annual": True}
    assert not any(b"Placebo" in content for content in written(interim.reports["open"]).values())
