import pandas as pd
import pytest

import cdisc

AGE = {"Method": "summary", "Dataset": "ADSL", "Variable": "AGE"}
CHAIN = [("TRT01P", "ARM"), ("SAFFL", 'yn(TRT01P == "A")'), ("WEIGHT", 'case(SAFFL == "Y", 1)'), ("SEX", "PC.PCORRES")]


@pytest.fixture
def monitored(report):
    analyses = [AGE | {"ID": "ALL", "Output": "O"}, AGE | {"ID": "ARMS", "Output": "C", "Group": "TRT01P"}]
    outputs = [{"ID": "O", "Reports": "Open, final"}, {"ID": "C", "Reports": "closed"}]
    return report.sheets(Analyses=analyses, Outputs=outputs)


def test_each_report_has_only_its_own(monitored):
    found = {name: cdisc.analyze(monitored.spec, monitored.adam, report=name) for name in ("open", "closed", "final")}
    assert [set(one.results["analysis"]) for one in found.values()] == [{"ALL"}, {"ARMS"}, {"ALL"}]
    banners = [one.displays[0].settings.banner for one in found.values()]
    assert banners == ["OPEN REPORT, BLIND", "CLOSED REPORT, UNBLINDED AND CONFIDENTIAL", ""]
    with pytest.raises(cdisc.CdiscError, match="Did you mean open"):
        cdisc.analyze(monitored.spec, monitored.adam, report="opne")


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"Group": "TRT01P"}, "TRT01P"),
        ({"Where": 'ADSL.TRT01P == "A"'}, "ADSL.TRT01P"),
        ({"Variable": "WEIGHT"}, "WEIGHT"),
        ({"Options": "population=SAFFL"}, "SAFFL"),
        ({"By": "SEX"}, "SEX"),
    ],
)
def test_an_open_report_refuses_an_arm_and_all_that_is_derived_from_one(report, change, name):
    report.sheets(
        Study={"Unblinding": "PC"},
        Datasets=[{"Dataset": "ADSL", "Source": "DM"}],
        Variables=[{"Dataset": "ADSL", "Variable": variable, "Derivation": cell} for variable, cell in CHAIN],
    ).table(AGE | {"Group": ""} | change, Reports="open")
    with pytest.raises(cdisc.WorkbookError, match=f"Analyses!.*{name} can reveal an arm"):
        cdisc.analyze(report.spec, report.adam, report.out, report="open")
    assert not report.out.exists()
    assert any("can reveal an arm" in str(problem) for problem in cdisc.check(report.spec))


def test_an_open_listing_has_no_arm_and_is_not_in_the_order_of_one(report):
    report.data(ADSL=pd.DataFrame({"USUBJID": list("312"), "ARM": list("AAB")}))
    report.table(Reports="open", Dataset="ADSL", Columns="USUBJID")
    assert [*cdisc.analyze(report.spec, report.adam, report="open").displays[0].table.columns[0].texts] == list("123")
    report.table(Reports="open", Dataset="ADSL", Columns="USUBJID", Options="page_by=ARM")
    with pytest.raises(cdisc.WorkbookError, match="ARM can reveal an arm"):
        cdisc.analyze(report.spec, report.adam, report="open")


def test_a_parameter_can_be_hidden_and_a_misspelt_one_is_an_error(report):
    report.data(ADLB={"USUBJID": list("11"), "PARAMCD": ["ALT", "PROLACT"]})
    report.table(Reports="open", Dataset="ADLB", Columns="PARAMCD").sheets(Study={"Unblinding": "ADLB.PROLACT"})
    assert [*cdisc.analyze(report.spec, report.adam, report="open").displays[0].table.columns[0].texts] == ["ALT"]
    with pytest.raises(cdisc.CdiscError, match=r"ADLB\.PROLAC, which hides nothing"):
        cdisc.analyze(report.sheets(Study={"Unblinding": "PC, ADLB.PROLAC"}).spec, report.adam, report="open")
