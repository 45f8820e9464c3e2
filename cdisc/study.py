"""A study folder: `spec.xlsx` (or `spec/`) and `sdtm/` in, `out/` out."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cdisc.building import Build, Progress, build
from cdisc.own_functions import OwnFunctions
from cdisc.validating import validate
from cdisc.validating.reports import Validation
from metadata.errors import CdiscError
from metadata.specification import read_specification

if TYPE_CHECKING:
    from cdisc.analyzing import Analysis


@dataclass(frozen=True)
class Study:
    folder: Path

    @property
    def workbooks(self) -> list[Path]:
        return [path for path in (self.folder / "spec.xlsx", self.folder / "spec") if path.exists()]

    @property
    def spec(self) -> Path:
        if not self.workbooks:
            raise CdiscError(f"{self.folder}: there is no spec.xlsx or spec folder here. `cdisc init` writes one.")
        if len(self.workbooks) > 1:
            raise CdiscError(
                f"{self.folder}: there are both spec.xlsx and a spec folder. Move away the one not in use."
            )
        return self.workbooks[0]

    @property
    def sdtm(self) -> Path:
        return self.folder / "sdtm"

    @property
    def adam(self) -> Path:
        return self.folder / "out" / "adam"

    @property
    def results(self) -> Path:
        return self.folder / "out" / "results"

    @property
    def reports(self) -> list[Path]:
        return [self.folder / "out" / f"validation.{extension}" for extension in ("html", "json")]


@dataclass(frozen=True)
class StudyRun:
    """What each stage of a run gave."""

    build: Build
    validation: Validation
    # None if the workbook has no analyses.
    analysis: "Analysis | None" = None


def run(
    study: str | PathLike[str], *, format: str = "xpt", functions: OwnFunctions = None, progress: Progress | None = None
) -> StudyRun:
    """Build the study's datasets into `out/adam`, validate them, and analyse them into `out/results`."""
    folder = Study(Path(study))
    built = build(folder.spec, folder.sdtm, folder.adam, format=format, functions=functions, progress=progress)
    if progress:
        progress("Validating", 1, 1)
    checked = validate(folder.adam, spec=folder.spec, sdtm=folder.sdtm, functions=functions, files=built.files.values())
    for report in folder.reports:
        checked.write(report)
    specification = read_specification(folder.spec)
    if not specification.has_analyses:
        return StudyRun(built, checked)
    from cdisc.analyzing import analyze

    if progress:
        progress("Analysing", 1, 1)
    results = analyze(folder.spec, folder.adam, folder.results, functions=functions, files=built.files.values())
    return StudyRun(built, checked, results)
