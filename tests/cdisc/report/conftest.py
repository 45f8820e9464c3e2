import csv

import numpy as np
import pandas as pd
import pytest

import cdisc


class Report:
    """A folder of ADaM and a workbook, which a test fills. A sheet is a list of rows, each a dict."""

    def __init__(self, folder):
        self.spec, self.adam, self.out = (folder / name for name in ("spec", "adam", "out"))
        self.spec.mkdir()
        self.adam.mkdir()

    def data(self, **frames):
        for name, frame in frames.items():
            cdisc.write(pd.DataFrame(frame), self.adam / f"{name.lower()}.parquet")
        return self

    def sheets(self, **sheets):
        for name, rows in sheets.items():
            rows = [{"Attribute": key, "Value": text} for key, text in rows.items()] if isinstance(rows, dict) else rows
            with (self.spec / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
                writer.writeheader()
                writer.writerows(rows)
        return self

    def table(self, *analyses, layout=(), **output):
        """One output, T, of analyses that are of ADSL by TRT01P unless they say otherwise."""
        usual = {"Output": "T", "Dataset": "ADSL", "Group": "TRT01P"}
        rows = [{"ID": f"A{at}"} | usual | row for at, row in enumerate(analyses, start=1)]
        self.sheets(Outputs=[{"ID": "T", "Title": "Title", "Layout": "L" * bool(layout)} | output])
        self.sheets(**{"Analyses": rows} if rows else {})
        return self.sheets(**{"Layouts": [{"Layout": "L"} | line for line in layout]} if layout else {})

    def run(self, write=False):
        self.analysis = cdisc.analyze(self.spec, self.adam, self.out if write else None)
        self.warnings = "\n".join(map(str, self.analysis.warnings))
        self.display = next(iter(self.analysis.displays), None)
        return self.analysis.displays

    def lines(self, at=0):
        """The header and then each row, with | between cells and single spaces within them."""
        table = self.run()[at].table
        rows = [[" / ".join(column.heads) for column in table.columns]]
        rows += zip(*(column.texts for column in table.columns), strict=True)
        return [
            "  " * indent + " | ".join(" ".join(cell.split()) for cell in row).rstrip(" |")
            for row, indent in zip(rows, [0, *table.indents], strict=True)
        ]

    def error(self):
        with pytest.raises(cdisc.CdiscError) as raised:
            self.run(write=True)
        assert not self.out.exists()
        return str(raised.value)


@pytest.fixture
def report(tmp_path):
    """Seven subjects, few enough to count by hand."""
    return Report(tmp_path).data(
        ADSL={
            "STUDYID": "X1",
            "USUBJID": list("1234567"),
            "TRT01P": list("AAAABBB"),
            "SAFFL": list("YYYYYYN"),
            "ITTFL": "Y",
            "SEX": list("FFMFMMM"),
            "AGE": [30.0, 41, 52, 64, 20, 25, None],
            "WEIGHT": [60.5, 70.25, 80, 90, 55, 65, 75],
        },
        ADAE={
            "USUBJID": list("1112355"),
            "AEBODSYS": ["Skin", "Skin", "Gut", "Skin", "Skin", "Gut", "Gut"],
            "AEDECOD": ["Rash", "Rash", "Nausea", "Rash", "Itch", "Nausea", "Colic"],
            "AESEV": ["MILD", "SEVERE", "MILD", "MILD", "MILD", "SEVERE", "MILD"],
        },
    )


@pytest.fixture
def trial(tmp_path):
    """120 simulated subjects, with all that any method needs."""
    random, size = np.random.default_rng(6), 120
    arm = np.resize(["Placebo", "Low", "High"], size)
    effect = np.resize([0, 1, 2], size)
    adsl = pd.DataFrame({"STUDYID": "SIM", "USUBJID": [f"S{at:03}" for at in range(size)], "TRT01P": arm})
    adsl = adsl.assign(TRT01PN=effect * 1.0, SAFFL="Y", SEX=random.choice(["F", "M"], size))
    adsl["SITE"] = random.choice(["North", "South", "West"], size)
    adsl["RESP"] = np.where(random.random(size) < 0.3 + 0.15 * effect, "Y", "N")
    adsl["REASON"] = random.choice(["", "Adverse event", "Lost to follow-up"], size, p=[0.8, 0.1, 0.1])
    adsl["RANDDT"] = (np.datetime64("2024-01-01") + random.integers(0, 400, size)).astype("datetime64[s]")
    adsl["COUNT"], adsl["AGE"] = random.poisson(2, size) * 1.0, random.integers(30, 80, size) * 1.0
    adsl["TIME"], adsl["CNSR"] = np.ceil(random.exponential(40 + 20 * effect)), (random.random(size) < 0.3) * 1.0
    adeff = adsl[["USUBJID"]].merge(pd.DataFrame({"AVISITN": [2.0, 4, 8, 12]}), how="cross")
    adeff["AVISIT"] = "Week " + adeff["AVISITN"].astype(int).astype(str)
    adeff["CHG"] = (
        random.normal(0, 3, size).repeat(4) + random.normal(0, 2, 4 * size) - effect.repeat(4) * adeff["AVISITN"] / 5
    ).round(1)
    return Report(tmp_path).data(ADSL=adsl, ADEFF=adeff)
