"""Time analyses that repeat over many small slices of simulated data: python benchmarks/repeats.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cdisc


def write_study(folder: Path, subjects: int, arms: int, parameters: int, visits: int) -> None:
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
    records = adsl[["USUBJID"]].assign(TRTP=adsl["TRT01P"])
    records = records.merge(pd.DataFrame({"PARAMCD": [f"P{number:02}" for number in range(parameters)]}), how="cross")
    records["BASE"] = random.normal(50, 10, len(records)).round(1)
    records = records.merge(pd.DataFrame({"AVISIT": [f"Week {number:02}" for number in range(visits)]}), how="cross")
    records["CHG"] = random.normal(0, 8, len(records)).round()
    records["AVAL"] = records["BASE"] + records["CHG"]
    records["ANRIND"] = np.select([records["AVAL"] < 35, records["AVAL"] > 65], ["LOW", "HIGH"], "NORMAL")
    records["CRIT1FL"] = np.where(records["CHG"] > 2, "Y", "N")
    cdisc.write(adsl, folder / "adam" / "adsl.parquet")
    cdisc.write(records[random.random(len(records)) < 0.95].reset_index(drop=True), folder / "adam" / "adlb.parquet")


def write_sheets(folder: Path, analyses: list[dict[str, str]]) -> None:
    (folder / "spec").mkdir()
    shared = {"Dataset": "ADLB", "Group": "TRTP", "By": "PARAMCD, AVISIT"}
    rows = [{"ID": f"A{number}", **shared, **row} for number, row in enumerate(analyses)]
    pd.DataFrame(rows).to_csv(folder / "spec" / "Analyses.csv", index=False)
    ages = [{"ID": f"OVER{age}", "Label": f"Over {age}", "Where": f"AGE > {age}"} for age in range(25, 74, 3)]
    pd.DataFrame(ages).to_csv(folder / "spec" / "Populations.csv", index=False)


def descriptions(folder: Path) -> None:
    """24 subjects in 4 arms and in total, at 57 parameters and 11 visits: 10,032 calls."""
    write_study(folder, subjects=24, arms=4, parameters=57, visits=11)
    options = "population=FASFL, total=True"
    analyses = [
        {"Method": "summary", "Variable": "AVAL, BASE, CHG", "Options": f"{options}, more=True, count_absent=True"},
        {"Method": "frequency", "Variable": "ANRIND, CRIT1FL", "Options": options},
        {"Method": "mean_or_median", "Variable": "AVAL, BASE, CHG", "Options": options},
    ]
    write_sheets(folder, analyses)


def comparisons(folder: Path) -> None:
    """250 subjects in 3 arms, in 2 populations and 17 subgroups, at 15 parameters and 2 visits: 5,970 calls."""
    write_study(folder, subjects=250, arms=3, parameters=15, visits=2)
    subgroups = f"subgroups=[{', '.join(f'OVER{age}' for age in range(25, 74, 3))}]"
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
    write_sheets(folder, analyses)


if __name__ == "__main__":
    for write in (descriptions, comparisons):
        with tempfile.TemporaryDirectory() as name:
            write(Path(name))
            analyze, began = cdisc.analyze, time.process_time()
            results = analyze(Path(name) / "spec", Path(name) / "adam").results
            print(f"{write.__name__}: {len(results):,} results in {time.process_time() - began:.1f} CPU seconds")
