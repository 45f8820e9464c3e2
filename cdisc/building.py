"""`cdisc build`: derive every dataset, check each against the workbook, and only then write them."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from cdisc.files import Dataset, staged, writer_for
from cdisc.files.staging_ledger import claim
from cdisc.own_functions import OwnFunctions, load_functions
from cdisc.sdtm import SdtmFolder
from cdisc.sdtm.cutting import Day, cut
from derivations.engine import Run
from derivations.plan import make_plan
from derivations.plan.steps import DatasetPlan
from metadata.errors import CdiscError, Problem, WorkbookError
from metadata.specification import read_specification
from validation.findings import Finding
from validation.workbook_schema import check_dataset

# Called with what is being done, how many steps are finished, and how many there are.
Progress = Callable[[str, int, int], None]


class SchemaError(CdiscError):
    """The derived data breaks the workbook's own rules. `findings` holds every breach."""

    def __init__(self, findings: list[Finding], warnings: list[Problem]) -> None:
        self.findings, self.warnings = findings, warnings
        super().__init__("\n".join(map(str, findings)))


@dataclass(frozen=True, eq=False, repr=False)
class Build(Mapping[str, pd.DataFrame]):
    """The datasets by name, as in `result["ADSL"]`, with the files written and any warnings."""

    _datasets: dict[str, Dataset]
    files: dict[str, Path]
    warnings: list[Problem]
    seconds: float
    # What became of the files of an earlier build that this one does not make.
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._datasets[name.upper()].to_frame()

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets)

    def __len__(self) -> int:
        return len(self._datasets)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(dataset.frame):,} records" for name, dataset in self._datasets.items())
        return f"Build({sizes})"


def build(
    spec: str | PathLike[str],
    sdtm: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    format: str = "xpt",
    functions: OwnFunctions = None,
    progress: Progress | None = None,
    cutoff: Day | None = None,
) -> Build:
    """Build the workbook's datasets from the SDTM folder, and write them to `out` if it is given.

    `functions` is a Python file of the study's own functions, or a list of functions.
    With a `cutoff`, what happened after that day is left out, as by `cut`.
    Raises WorkbookError, DataError or SchemaError, and then leaves `out` as it was.
    """
    if cutoff:
        with TemporaryDirectory(prefix="cdisc-cut-") as copy:
            made = cut(sdtm, cutoff, copy).folder
            return build(spec, made, out, format=format, functions=functions, progress=progress)
    began = time.perf_counter()
    extension = f".{format.lower()}"
    write, transport = writer_for(extension), extension == ".xpt"
    specification, folder = read_specification(Path(spec)), SdtmFolder(Path(sdtm))
    plan = make_plan(specification, folder, load_functions(functions), transport=transport)
    if plan.errors:
        raise WorkbookError(plan.problems)
    total = len(plan.steps) + len(plan.datasets) * (1 if out is None else 2)
    finished = iter(range(total))

    def begin(what: str) -> None:
        if progress:
            progress(what, next(finished), total)

    run = Run(plan, folder.read)
    for step in plan.steps:
        begin(f"Deriving {step.dataset}")
        run.perform(step)
    datasets, findings = {}, []
    for name, planned in plan.datasets.items():
        begin(f"Checking {name}")
        derived = run.result(name)
        findings += check_dataset(
            specification, planned, derived.frame, derived.subsets, transport=transport and planned.spec.row.keep
        )
        if planned.spec.row.keep:
            datasets[name] = _to_write(planned, derived.frame)
    empty = [
        Problem(planned.spec.row.place("where"), "it has no records. Check its Source and Where.", "warning")
        for name, planned in plan.datasets.items()
        if name in datasets and datasets[name].frame.empty
    ]
    warnings = list(dict.fromkeys([*plan.problems, *folder.warnings, *run.warnings, *empty]))
    if findings:
        raise SchemaError(findings, warnings)
    if out is None:
        return Build(datasets, {}, warnings, time.perf_counter() - began)
    files = {name: Path(out) / f"{name.lower()}{extension}" for name in datasets}
    if Path(out).resolve() == Path(sdtm).resolve() and (clash := files.keys() & folder.files.keys()):
        raise CdiscError(f"{out}: writing {min(clash)} here would replace an input. Give another output folder.")
    notes: list[str] = []
    with staged(Path(out), notes=notes) as scratch:
        for name, dataset in datasets.items():
            begin(f"Writing {name}")
            write(dataset, scratch / files[name].name)
        claim(scratch, f"datasets of {Path(spec).resolve().name}")
    return Build(datasets, files, warnings, time.perf_counter() - began, notes)


def _to_write(planned: DatasetPlan, frame: pd.DataFrame) -> Dataset:
    variables, parts = planned.spec.variables, []
    for name, column in planned.columns.items():
        if variables[name].keep:
            # The schema has found these whole but for noise.
            is_count = variables[name].data_type == "integer" and frame[name].dtype.kind == "f"
            parts.append((column, frame[name].round() + 0.0 if is_count else frame[name]))
    row = planned.spec.row
    keys = tuple(key for key in row.key_variables if variables[key].keep)
    return Dataset.of(row.dataset, parts, len(frame), label=row.label, keys=keys)
