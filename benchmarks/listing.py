"""Time a listing of 60,000 simulated lab records: python benchmarks/listing.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cdisc
from cdisc.report.paging import pages_of
from cdisc.report.writers.rtf import write_rtf

SIZE = 60_000
random, at = np.random.default_rng(1), np.arange(SIZE)
records = pd.DataFrame(
    {
        "USUBJID": [f"01-{number:04}" for number in at // 200],
        "PARAM": [f"Laboratory parameter {number} (µmol/L)" for number in at // 10 % 20],
        "AVISIT": [f"Week {number}" for number in at % 10],
        "ADT": (np.datetime64("2024-01-01") + random.integers(0, 700, SIZE)).astype("datetime64[s]"),
        **{name: random.normal(50, 20, SIZE).round(2) for name in ("AVAL", "BASE", "CHG")},
        "ANRIND": random.choice(["LOW", "NORMAL", "HIGH"], SIZE),
        "COMMENT": random.choice(
            ["", "The sample was haemolysed, and was drawn again on the next day"], SIZE, p=[0.9, 0.1]
        ),
    }
)
with tempfile.TemporaryDirectory() as name:
    spec, adam, out = (Path(name) / part for part in ("spec", "adam", "out"))
    spec.mkdir()
    cdisc.write(records, adam / "adlb.parquet")
    row = {"ID": "1", "Dataset": "ADLB", "Columns": ", ".join(records), "Options": "group=[USUBJID, PARAM]"}
    pd.DataFrame([row]).to_csv(spec / "Outputs.csv", index=False)
    analyze, began = cdisc.analyze, time.perf_counter()
    (display,) = analyze(spec, adam).displays
    pages = pages_of(display)
    write_rtf(display, pages, "", Path(name) / "listing.rtf")
    print(f"{SIZE:,} records to {len(pages):,} pages of RTF: {time.perf_counter() - began:.1f} s")
    print(f"To RTF, PDF and HTML: {analyze(spec, adam, out).seconds:.1f} s")
