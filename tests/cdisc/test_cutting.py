import pytest

import cdisc
from tests.conftest import plain

SDTM = {
    "DM": """STUDYID | USUBJID | RFICDTC | ARM | RFXSTDTC | RFXENDTC | DTHDTC | DTHFL
        S | A | 2024-01-01 | High | 2024-01-10 | 2024-08-01 | 2024-09-01 | Y
        S | B | 2024-06-30 | Low | 2024-07-02 | 2024-08-01
        S | C | 2024-07-01 | Low""",
    "DS": "USUBJID | DSDECOD | DSSTDTC\nA | RANDOMIZED | 2024-01-10\nB | RANDOMIZED | 2024-07-02",
    "AE": """USUBJID | AESEQ | AESTDTC | AEENDTC | AEENDY | AEOUT | AESDTH
        A | 1 | 2024-07
        A | 2 | 2024-06-30T23:59 | 2024-09-01 | 236 | FATAL | Y
        A | 3 | 2024 | 2024-06-30 | 173 | RECOVERED/RESOLVED | N
        A | 4
        A | 5 | 2024-07-01T00:00
        C | 1 | 2024-01-01""",
    "SUPPAE": "USUBJID | RDOMAIN | IDVAR | IDVARVAL | QNAM | QVAL\n"
    + "\n".join(f"A | AE | AESEQ | {seq} | NOTE | {seq}" for seq in ("5.0", 2, 1, 3)),
    "EX": "USUBJID | EXSTDTC | EXENDTC\nA | 2024-01-10 | 2024-08-01\nB | 2024-07-02 | 2024-08-01",
    "MH": "USUBJID | MHTERM\nA | Gout\nC | Gout",
}


@pytest.fixture
def cut(study):
    made = cdisc.cut(study.data(**SDTM).sdtm, "2024-06-30", study.folder / "cut")

    def rows(names):
        domain, variables = names.split(".")
        frame = cdisc.read(made.folder / f"{domain.lower()}.parquet")
        return list(zip(*(plain(frame[name]) for name in variables.split()), strict=True))

    return made, rows


def test_only_what_is_surely_later_is_removed_and_its_qualifiers_with_it(cut):
    made, rows = cut
    assert rows("AE.AESEQ") == [(2,), (3,), (4,)]
    assert [float(*row) for row in rows("SUPPAE.QVAL")] == [2, 3]
    assert rows("MH.USUBJID") == [("A",)]
    assert vars(made.datasets["AE"]) == {"kept": 3, "removed": 3, "changed": 1, "uncertain": 1}


def test_what_was_still_to_come_is_undone(cut):
    _, rows = cut
    assert rows("AE.AEENDTC AEENDY AEOUT AESDTH")[:2] == [
        (None, None, "NOT RECOVERED/NOT RESOLVED", "N"),
        ("2024-06-30", 173, "RECOVERED/RESOLVED", "N"),
    ]
    assert rows("DM.ARM RFXENDTC DTHDTC DTHFL") == [("High", "2024-06-30", None, None), (None, None, None, None)]
    assert rows("EX.USUBJID EXENDTC") == [("A", "2024-06-30")]
    assert rows("TS.STUDYID TSPARMCD TSVAL") == [("S", "DCUTDTC", "2024-06-30")]


def test_a_later_death_is_undone_everywhere_and_what_had_ended_stays(study):
    study.data(
        DM=SDTM["DM"],
        AE="USUBJID | AESTDTC | AEDTC | AEOUT\nA | 2024 | 2024-07-10 | FATAL",
        CM="USUBJID | CMSTDTC | CMENDTC | CMDTC\nA | | 2023 | 2024-07-10\nA | | | 2024-07-10",
        DD="USUBJID | DDORRES\nA | STROKE",
        SUPPDM="USUBJID | QNAM | QVAL\nA | ALIVEDTC | 2024-08-30\nA | RANDDTC | 2024-01-10\nA | NOTE | 2025",
    )
    made = cdisc.cut(study.sdtm, "2024-06-30", study.out)
    assert [made.datasets[name].kept for name in ("AE", "CM", "DD", "SUPPDM")] == [1, 1, 0, 2]
    assert cdisc.read(study.out / "ae.parquet")["AEOUT"].tolist() == ["NOT RECOVERED/NOT RESOLVED"]


def test_build_and_run_take_a_cutoff(study, command):
    study.data(**SDTM).dataset("AE", "USUBJID |\nAESEQ |", keys="USUBJID, AESEQ")
    assert len(cdisc.build(study.spec, study.sdtm, cutoff="2024-06-30")["ADX"]) == 3
    assert command("run", study.folder, "--cutoff", "")[0] == 2
    assert command("build", study.spec, "--sdtm", study.sdtm, "--out", study.out, "--cutoff", "")[0] == 2
    command("run", study.folder, "--cutoff", "2024-06-30")
    assert [path.name for path in (study.folder / "out").iterdir()] == ["cut-2024-06-30"]
    assert len(cdisc.read(study.folder / "out/cut-2024-06-30/adam/adx.xpt")) == 3


@pytest.mark.parametrize(
    ("cutoff", "more", "message"),
    [
        ("30/06/2024", {}, "is not a date"),
        ("2020-01-01", {}, "nobody was in the study"),
        ("2024-06-30", {"LB": "USUBJID | LBDTC\nA | 2024-01-01\nA | 12/03/2024"}, 'record 2: "12/03/2024"'),
        ("2024-06-30", {"TS": "TSPARMCD | TSVAL\nDCUTDTC | 2024-05-31"}, "already cut at 2024-05-31"),
    ],
)
def test_a_cut_in_doubt_writes_nothing(study, command, cutoff, more, message):
    status, printed = command("cut", study.data(**SDTM, **more).sdtm, "--cutoff", cutoff, "--out", study.out)
    assert (status, message in printed, study.out.exists()) == (2, True, False)
