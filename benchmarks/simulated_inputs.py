"""Simulated ADaM with workbooks of analyses. Each function writes `adam` and `spec` in the folder that it is given."""

from pathlib import Path

import numpy as np
import pandas as pd

import cdisc

Row = dict[str, str]

_COMPARED = {"Group": "TRTP", "Reference": "Arm 0"}
_TIMES = {"Dataset": "ADTTE", "Variable": "AVAL", **_COMPARED}
# Analyses of a whole trial, whose time should follow its size.
MODELS: dict[str, list[Row]] = {
    "Kaplan-Meier and log-rank": [
        _TIMES | {"Method": "kaplan_meier", "Reference": ""},
        _TIMES | {"Method": "logrank", "Strata": "SITEID"},
    ],
    "Cox": [
        _TIMES | {"Method": "cox", "Covariates": "AGE", "Options": f'ties="{ties}"'} for ties in ("breslow", "efron")
    ],
    "MMRM": [
        _COMPARED
        | {"Method": "mmrm", "Dataset": "ADLB", "Variable": "CHG", "Covariates": "BASE"}
        | {"Options": 'covariance="un", df="kr"'}
    ],
    "incidence": [_COMPARED | {"Method": "incidence", "Dataset": "ADAE", "Variable": "AEBODSYS, AEDECOD"}],
}
_AGES = range(25, 74, 3)


def _write_sheet(folder: Path, name: str, rows: list[Row]) -> None:
    (folder / "spec").mkdir(exist_ok=True)
    numbered = [{"ID": f"A{number}"} | row for number, row in enumerate(rows)]
    pd.DataFrame(numbered).to_csv(folder / "spec" / f"{name}.csv", index=False)


def _write_trial(folder: Path, subjects: int, arms: int, parameters: int, visits: int) -> None:
    random = np.random.default_rng(1)
    adsl = pd.DataFrame(
        {
            "USUBJID": [f"01-{number:03}" for number in range(subjects)],
            "TRT01P": [f"Arm {number % arms}" for number in range(subjects)],
            "SITEID": random.choice(["1", "2", "3"], subjects),
            "AGE": random.integers(20, 80, subjects).astype(float),
            "FASFL": "Y",
            "PPROTFL": random.choice(["Y", "N"], subjects, p=[0.85, 0.15]),
        }
    )
    people = adsl[["USUBJID"]].assign(TRTP=adsl["TRT01P"])
    adlb = people.merge(pd.DataFrame({"PARAMCD": [f"P{number:02}" for number in range(parameters)]}), how="cross")
    adlb["BASE"] = random.normal(50, 10, len(adlb)).round(1)
    adlb = adlb.merge(pd.DataFrame({"AVISIT": [f"Week {number:02}" for number in range(visits)]}), how="cross")
    adlb["CHG"] = random.normal(0, 8, len(adlb)).round()
    adlb["AVAL"] = adlb["BASE"] + adlb["CHG"]
    adlb["ANRIND"] = np.select([adlb["AVAL"] < 35, adlb["AVAL"] > 65], ["LOW", "HIGH"], "NORMAL")
    adlb["CRIT1FL"] = np.where(adlb["CHG"] > 2, "Y", "N")
    adlb = adlb[random.random(len(adlb)) < 0.95]
    adtte = people.assign(AVAL=np.ceil(random.exponential(400, subjects)), CNSR=random.integers(0, 2, subjects))
    terms = pd.Series(random.geometric(0.02, 5 * subjects))
    adae = people.take(random.integers(0, subjects, len(terms))).reset_index(drop=True)
    adae = adae.assign(AEBODSYS=(terms % 20).map("System {}".format), AEDECOD=terms.map("Term {}".format))
    for name, frame in {"adsl": adsl, "adlb": adlb, "adtte": adtte, "adae": adae}.items():
        cdisc.write(frame, folder / "adam" / f"{name}.parquet")


def model(folder: Path, name: str, subjects: int) -> None:
    _write_trial(folder, subjects, arms=3, parameters=1, visits=6)
    _write_sheet(folder, "Analyses", MODELS[name])


def _write_sliced(folder: Path, analyses: list[Row]) -> None:
    shared = {"Dataset": "ADLB", "Group": "TRTP", "By": "PARAMCD, AVISIT"}
    _write_sheet(folder, "Analyses", [shared | row for row in analyses])
    ages = [{"ID": f"OVER{age}", "Label": f"Over {age}", "Where": f"AGE > {age}"} for age in _AGES]
    _write_sheet(folder, "Populations", ages)


def descriptions(folder: Path) -> None:
    """24 subjects in 4 arms and in total, at 57 parameters and 11 visits: 10,032 calls."""
    _write_trial(folder, subjects=24, arms=4, parameters=57, visits=11)
    options = "population=FASFL, total=True"
    analyses = [
        {"Method": "summary", "Variable": "AVAL, BASE, CHG", "Options": f"{options}, more=True, count_absent=True"},
        {"Method": "frequency", "Variable": "ANRIND, CRIT1FL", "Options": options},
        {"Method": "mean_or_median", "Variable": "AVAL, BASE, CHG", "Options": options},
    ]
    _write_sliced(folder, analyses)


def comparisons(folder: Path) -> None:
    """250 subjects in 3 arms, in 2 populations and 17 subgroups, at 15 parameters and 2 visits: 5,970 calls."""
    _write_trial(folder, subjects=250, arms=3, parameters=15, visits=2)
    subgroups = f"subgroups=[{', '.join(f'OVER{age}' for age in _AGES)}]"
    one, both = f"population=FASFL, {subgroups}", f"population=[FASFL, PPROTFL], {subgroups}"
    compared = {"Variable": "CHG", "Reference": "Arm 0", "Options": one}
    analyses = [
        {"Method": "summary", "Variable": "AVAL, CHG", "Options": both},
        compared | {"Method": "ttest", "Options": one + ', pool={"Active": ["Arm 1", "Arm 2"]}'},
        compared | {"Method": "wilcoxon"},
        compared | {"Method": "wilcoxon", "Strata": "SITEID"},
        {"Method": "proportion", "Variable": "CRIT1FL", "Options": both},
        compared | {"Method": "fisher", "Variable": "CRIT1FL"},
        compared | {"Method": "mmrm", "By": "PARAMCD", "Covariates": "BASE", "Options": "population=[FASFL, PPROTFL]"},
    ]
    _write_sliced(folder, analyses)


def listing(folder: Path, size: int) -> None:
    random, at = np.random.default_rng(1), np.arange(size)
    comments = ["", "The sample was haemolysed, and was drawn again on the next day"]
    records = pd.DataFrame(
        {
            "USUBJID": [f"01-{number:04}" for number in at // 200],
            "PARAM": [f"Laboratory parameter {number} (µmol/L)" for number in at // 10 % 20],
            "AVISIT": [f"Week {number}" for number in at % 10],
            "ADT": (np.datetime64("2024-01-01") + random.integers(0, 700, size)).astype("datetime64[s]"),
            **{name: random.normal(50, 20, size).round(2) for name in ("AVAL", "BASE", "CHG")},
            "ANRIND": random.choice(["LOW", "NORMAL", "HIGH"], size),
            "COMMENT": random.choice(comments, size, p=[0.9, 0.1]),
        }
    )
    cdisc.write(records, folder / "adam" / "adlb.parquet")
    output = {"Dataset": "ADLB", "Columns": ", ".join(records), "Options": "group=[USUBJID, PARAM]"}
    _write_sheet(folder, "Outputs", [output])
