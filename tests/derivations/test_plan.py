import random

import pytest

import cdisc

DM = "USUBJID | SEX | AGE | RFSTDTC\nB | f | 70 | 2020-01-01\nA | m | 60 | 2020-02\nC | m | 17 |"
LB = "USUBJID | LBSEQ | LBTESTCD | LBSTRESN\nA | 1 | ALT | 5\nA | 2 | AST | 7\nC | 1 | ALT | 9"
DATASETS = """
Dataset | Source | Key Variables | Where
ADLB | LB | USUBJID, LBSEQ | ADULT
ADSL | DM | USUBJID | AGE >= 18
"""
VARIABLES = """
Dataset | Variable | Derivation | Predecessor | Keep
ADSL | USUBJID
ADSL | TOP | max(ADLB.AVAL)
ADSL | SEX | upper(SEX)
ADSL | AGE
ADSL | TRT01P | "X"
ADLB | USUBJID | | ADSL.USUBJID
ADLB | LBSEQ
ADLB | AVAL | LBSTRESN * ADSL.AGE
ADLB | ADULT | not missing(ADSL.AGE) | | N
"""


@pytest.fixture
def study(study):
    return study.data(DM=DM, LB=LB).sheets(Datasets=DATASETS, Variables=VARIABLES)


def test_two_datasets_may_read_each_other(study):
    assert study.rows("USUBJID TOP SEX", "ADSL") == [("A", 420, "M"), ("B", None, "F")]
    assert list(study.build()["ADLB"]) == ["USUBJID", "LBSEQ", "AVAL"]


def test_rows_may_come_in_any_order(study):
    expected = study.rows("USUBJID LBSEQ AVAL", "ADLB")
    header, *rows = VARIABLES.strip().splitlines()
    for seed in range(3):
        study.sheets(Variables="\n".join([header, *random.Random(seed).sample(rows, len(rows))]))
        assert study.rows("USUBJID LBSEQ AVAL", "ADLB") == expected == [("A", 1, 300), ("A", 2, 420)]


def test_a_long_chain_of_variables(study):
    chain = "\n".join(f"V{n} | V{n + 1} + 1 | | N" for n in range(1, 1200))
    assert study.dataset("DM", f"V0 | V1\n{chain}\nV1200 | 1 | | N").rows("V0") == [(1200,)] * 3


def test_blank_labels_and_formats_are_inferred(study):
    study.sheets(Variables=VARIABLES + "ADSL | TRTSDT | date(RFSTDTC)\nADLB | WHEN | | ADSL.TRTSDT")
    result = study.build()
    assert result["ADSL"].attrs["columns"]["TRT01P"]["label"] == "Planned Treatment for Period 01"
    assert result["ADLB"].attrs["columns"]["LBSEQ"]["label"] == "Sequence Number"
    when = result["ADLB"].attrs["columns"]["WHEN"]
    assert (when["label"], when["format"]) == ("Date of First Exposure to Treatment", "DATE9.")


def test_a_date_is_a_date_whatever_its_data_type_and_a_dtc_stays_text(study):
    study.dataset("DM", "A | date(RFSTDTC) | integer\nB | date(RFSTDTC) | date\nRFSTDTC | | datetime")
    assert study.build()["ADX"].dtypes.astype(str).tolist() == ["datetime64[s]", "datetime64[s]", "str"]


@pytest.mark.parametrize(
    "test", ['Where\nADX | AVAL | 0 | LBTESTCD == "ALT"', "Where Clause\nADX | AVAL | 0 | LBTESTCD EQ ALT"]
)
def test_value_level_rows_replace_the_derivation(study, test):
    study.dataset("LB", "AVAL | LBSTRESN", ValueLevel="Dataset | Variable | Derivation | " + test)
    assert study.rows("AVAL") == [(0,), (7,), (0,)]


def test_value_level_rows_must_not_overlap(study):
    rows = (
        "Dataset | Variable | Derivation | Where Clause\nADX | AVAL | 1 | LBSEQ IN (1, 2)\nADX | AVAL | 2 | LBSEQ GT 1"
    )
    with pytest.raises(cdisc.DataError, match=r"(?s)ValueLevel!D3.*ValueLevel!D2 covers.*LBSEQ=2"):
        study.dataset("LB", "AVAL", ValueLevel=rows).build()


def test_every_cycle_names_its_cells(study):
    study.dataset("DM", "A | B + 1\nB | C\nC | A\nD | E\nE | D\nF | F + 1")
    first, second, own = study.errors()
    assert (
        "ADX.A needs ADX.B (Variables!D3), which needs ADX.C (Variables!D4), which needs ADX.A (Variables!D2)" in first
    )
    assert "cycle: ADX.D needs ADX.E" in second
    assert "F refers to itself" in own


def test_a_cycle_through_a_datasets_rows(study):
    study.sheets(Datasets=DATASETS.replace("AGE >= 18", "TOP > 0"))
    assert any("cycle" in error and "Datasets!D3" in error for error in study.errors())


def test_a_dataset_that_does_not_list_usubjid_is_not_scanned_whole(study):
    study.sheets(Variables=VARIABLES.replace("ADLB | USUBJID | | ADSL.USUBJID\n", ""))
    assert any("ADLB has no USUBJID. Add it" in error for error in study.errors())


@pytest.mark.parametrize("clause", ["LBTESTCD EQ AST or LBSEQ EQ 9", "LBSEQ gt 1 and LBTESTCD IN ('AST' 'X')"])
def test_where_clauses_as_people_write_them(study, clause):
    study.dataset(
        "LB", "AVAL | 1", ValueLevel=f"Dataset | Variable | Derivation | Where Clause\nADX | AVAL | 0 | {clause}"
    )
    assert study.rows("AVAL") == [(1,), (0,), (1,)]


def test_one_row_can_be_for_several_datasets(study):
    study.data(XX="USUBJID | X\nA | 1", YY="USUBJID | X\nA | 10").sheets(
        Datasets="Dataset | Source | Key Variables\nADX | XX | TWICE\nADY | YY | TWICE",
        Variables="Dataset | Variable | Label | Derivation\nADX, ADY | TWICE | Twice | 2 * X",
        Records="Dataset | Kind | Set\nADX; ADY | copy | TWICE = TWICE + 1",
    )
    assert (study.rows("TWICE"), study.rows("TWICE", "ADY")) == ([(2,), (3,)], [(20,), (21,)])
