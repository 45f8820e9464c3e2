"""Simulated SDTM for a study of a patch that detects swallowed tablets, in two cohorts. No real person is in it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdisc.demo.dtect import device, safety, subjects
from cdisc.demo.simulating import Simulated
from cdisc.files import Dataset


def sdtm() -> Iterator[Dataset]:
    random, study = np.random.default_rng(8), Simulated("DTECT-SIM")
    people = subjects.screened(random)
    yield from subjects.domains(study, people, random)
    yield from device.domains(study, people, random)
    yield from safety.domains(study, people, random)
    summary = {"TSPARMCD": ["TITLE", "SSTDTC"], "TSPARM": ["Trial Title", "Study Start Date"], "TSSEQ": 1}
    values = [
        "A simulated trial of a patch's accuracy and latency in detecting swallowed tablets",
        people["RFICDTC"].min(),
    ]
    yield study.domain("TS", "Trial Summary", pd.DataFrame(summary | {"TSVAL": values}))
