"""`cdisc run`: every stage of a study, in order."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cdisc.building import Build, Progress, build
from cdisc.own_functions import OwnFunctions
from cdisc.sdtm.cutting import Cut, Day, cut, day_of
from cdisc.study import Study
from cdisc.validating import validate
from cdisc.validating.reports import Validation
from metadata.errors import CdiscError
from metadata.specification import read_specification

if TYPE_CHECKING:
    from cdisc.analyzing import Analysis
    from cdisc.submission.defining import Define
    from cdisc.submission.packaging import Package


@dataclass(frozen=True)
class StudyRun:
    """What each stage of a run gave."""

    build: Build
    validation: Validation
    # None if the workbook has no analyses.
    analysis: "Analysis | None" = None
    define: "Define | None" = None
    package: "Package | None" = None
    # Why there is no define.xml or no package. A study in progress need not be fit to submit, so this is no failure.
    refusal: CdiscError | None = None
    # With a cutoff: what was cut, and each report other than the final one.
    cut: Cut | None = None
    reports: "dict[str, Analysis]" = field(default_factory=dict)


def run(
    study: str | PathLike[str],
    *,
    format: str = "xpt",
    functions: OwnFunctions = None,
    progress: Progress | None = None,
    cutoff: Day | None = None,
) -> StudyRun:
    """Build the study's datasets, validate and analyse them, and write define.xml, the package and the manifest.

    With a `cutoff`, the SDTM is cut first, and the monitoring reports take the place of the final one and the package.
    """
    from cdisc.analyzing import analyze
    from cdisc.report.audiences import FINAL, reports_in
    from cdisc.submission.defining import define
    from cdisc.submission.packaging import PackageError, package, record

    def begin(what: str) -> None:
        if progress:
            progress(what, 1, 1)

    folder = Study(Path(study), day_of(cutoff) if cutoff else None)
    spec = read_specification(folder.spec)
    made = cut(Study(folder.folder).sdtm, cutoff, folder.sdtm) if cutoff else None
    # Several stages read them, so they must not be used up by the first.
    functions = functions if functions is None or isinstance(functions, str | PathLike) else list(functions)
    built = build(folder.spec, folder.sdtm, folder.adam, format=format, functions=functions, progress=progress)
    files = list(built.files.values())
    begin("Validating")
    done = StudyRun(built, validate(folder.adam, spec=folder.spec, sdtm=folder.sdtm, functions=functions, files=files))
    for report in folder.reports:
        done.validation.write(report)
    names = reports_in(spec) if spec.has_analyses else []
    interim = [name.lower() for name in names if name != FINAL and cutoff]
    for name in interim:
        begin(f"Writing the {name} report")
        out = folder.out / f"report-{name}"
        done.reports[name] = analyze(folder.spec, folder.adam, out, functions=functions, files=files, report=name)
    if FINAL in names and not interim:
        begin("Analysing")
        analysis = analyze(folder.spec, folder.adam, folder.results, functions=functions, files=files)
        done = replace(done, analysis=analysis)
    if cutoff:
        return replace(done, cut=made)
    begin("Packaging")
    try:
        done = replace(
            done, define=define(folder.spec, folder.adam, folder.adam / "define.xml", functions=functions, files=files)
        )
        if not done.validation.passed:
            raise PackageError("nothing is packaged while there are unwaived errors.")
        if format.lower() != "xpt":
            raise PackageError("nothing is packaged, since a package needs the datasets as xpt.")
        record(folder, spec, functions, None)
        return replace(done, package=package(folder.folder, functions=functions))
    except CdiscError as refusal:
        record(folder, spec, functions, None)
        return replace(done, refusal=refusal)
