"""The commands. Each calls the function of the same name in `cdisc`, which is imported only then."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import cdisc
from cdisc.cli import display, findings, power

if TYPE_CHECKING:
    from cdisc.building import Progress

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.add_typer(power.app, name="power")


class Format(StrEnum):
    xpt = "xpt"
    json = "json"
    ndjson = "ndjson"
    dsjc = "dsjc"
    parquet = "parquet"


class FailOn(StrEnum):
    error = "error"
    warning = "warning"
    note = "note"
    never = "never"


Spec = Annotated[Path, Argument(metavar="SPEC", help="An .xlsx workbook, or a folder with one CSV file a sheet.")]
StudyFolder = Annotated[Path, Argument(metavar="STUDY", help="The study's folder.")]
OutputFormat = Annotated[Format, Option("--format", case_sensitive=False, help="The format of the datasets.")]


Functions = Annotated[
    Path | None, Option("--functions", metavar="FILE", help="A Python file of the study's own functions.")
]


Cutoff = Annotated[str | None, Option(metavar="DATE", help="Leave out what happened after this day: 2024-06-30.")]


Full = Annotated[bool, Option("--full", help="Make everything again, even what has not changed.")]


Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The datasets' encoding, such as shift-jis, if it is not UTF-8 or Windows-1252."),
]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cdisc {cdisc.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Annotated[bool, Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Build ADaM datasets from SDTM, with the specification workbook as the program.

    Exit status: 0 fine, 1 findings or differences, 2 could not run.
    """


@contextmanager
def _building() -> Iterator["Progress"]:
    try:
        with display.progress() as progress:
            yield progress
    except cdisc.SchemaError as failure:
        display.schema_failure(failure)
        raise typer.Exit(1) from failure


@app.command()
def demo(
    name: Annotated[
        str | None, Argument(help="The study. Without it: pilot if its data is installed, or else starter.")
    ] = None,
    out: Annotated[Path, Option(metavar="STUDY", help="The folder to write it in.")] = Path("demo"),
) -> None:
    """Write a shipped study's folder, and run it."""
    display.note(cdisc.write_demo(out, name))
    run(out)
    from cdisc.demo import DEMOS

    if name and (cutoff := DEMOS[name.lower()].cutoff):
        display.note(f"\nAnd for the interim analysis: cdisc run {out} --cutoff {cutoff}")
        run(out, cutoff=cutoff)


@app.command()
def init(
    study: StudyFolder,
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="SDTM to copy in and fit the workbook to.")] = None,
    encoding: Encoding = None,
) -> None:
    """Write a starter workbook that builds."""
    with cdisc.encoding(encoding):
        started = cdisc.init(study, sdtm)
    display.note(f"Wrote {started.spec}, with {', '.join(started.datasets)}.")
    if started.left_out:
        display.note(f"Left out, for want of SDTM: {', '.join(started.left_out)}.")
    if started.simulated:
        display.note(
            f"{started.sdtm} holds SIMULATED data to try it on. Delete those files before you put in your own."
        )
    display.note(f"Next: cdisc run {study}")


@app.command()
def check(
    spec: Spec,
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="Check names against this SDTM, not the standard.")] = None,
    functions: Functions = None,
    encoding: Encoding = None,
) -> None:
    """List every mistake in a workbook, without building."""
    with cdisc.encoding(encoding):
        problems = cdisc.check(spec, sdtm, functions=functions)
    display.problems(problems)
    display.note(f"{display.tally(problems)}." if problems else f"{spec}: no mistakes found.")
    raise typer.Exit(any(problem.severity == "error" for problem in problems) * 1)


@app.command()
def build(
    spec: Spec,
    sdtm: Annotated[Path, Option(metavar="DIR", help="The folder of SDTM datasets.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write the ADaM datasets in.")],
    format: OutputFormat = Format.xpt,
    functions: Functions = None,
    cutoff: Cutoff = None,
    encoding: Encoding = None,
    full: Full = False,
    partitions: Annotated[int, Option(metavar="N", help="Split the work by subject, to need less memory.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Build the parts on this Dask cluster.")] = None,
) -> None:
    """Build the workbook's datasets."""
    with cdisc.encoding(encoding), _building() as progress:
        result = cdisc.build(
            spec,
            sdtm,
            out,
            format=format.value,
            functions=functions,
            progress=progress,
            cutoff=cutoff,
            reuse=not full,
            partitions=partitions,
            scheduler=scheduler,
        )
    display.summary(result)


@app.command()
def cut(
    sdtm: Annotated[Path, Argument(metavar="SDTM_DIR", help="The folder of SDTM datasets.")],
    cutoff: Annotated[str, Option(metavar="DATE", help="The last day to keep: 2024-06-30.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write the copy in.")],
    encoding: Encoding = None,
) -> None:
    """Copy SDTM as it stood at the end of a day."""
    with cdisc.encoding(encoding):
        display.cut(cdisc.cut(sdtm, cutoff, out))


@app.command()
def validate(
    adam: Annotated[Path, Argument(metavar="ADAM_DIR", help="The folder of ADaM datasets.")],
    spec: Annotated[Path | None, Option("--spec", metavar="SPEC", help="Check against this workbook too.")] = None,
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="Check this SDTM, and traceability to it.")] = None,
    define: Annotated[Path | None, Option(metavar="FILE", help="Check against this define.xml too.")] = None,
    report: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Write .json, .xml, .sarif, .xlsx or .html.")
    ] = None,
    ig: Annotated[str | None, Option(metavar="VERSION", help="ADaMIG 1.1, 1.2 or 1.3.")] = None,
    terminology: Annotated[list[Path] | None, Option(metavar="FILE", help="An NCI EVS tab-delimited file.")] = None,
    waivers: Annotated[Path | None, Option(metavar="FILE", help="Accepted findings, as .csv or .xlsx.")] = None,
    fail_on: Annotated[FailOn, Option(case_sensitive=False, help="The mildest severity that exits 1.")] = FailOn.error,
    functions: Functions = None,
    encoding: Encoding = None,
) -> None:
    """Check ADaM datasets against the conformance rules."""
    from cdisc.validating.reports import writer_for

    for path in report or ():
        writer_for(path)
    with cdisc.encoding(encoding):
        results = cdisc.validate(
            adam,
            spec=spec,
            sdtm=sdtm,
            define=define,
            ig=ig,
            terminology=terminology or (),
            waivers=waivers,
            functions=functions,
            fail_on=fail_on.value,
        )
    for path in report or ():
        results.write(path)
    findings.validation(results)
    raise typer.Exit(0 if results.passed else 1)


@app.command()
def rules(
    search: Annotated[str, Argument(help="A CDISC number, a Pinnacle 21 id, or words such as PARAMCD.")] = "",
    ig: Annotated[str, Option(metavar="VERSION", help="ADaMIG 1.1, 1.2 or 1.3.")] = "1.3",
) -> None:
    """List and explain the rules of validate."""
    from cdisc.validating.rule_list import coverage

    found = cdisc.rules(search, ig=ig)
    if not found:
        raise cdisc.CdiscError(f"no rule for ADaMIG {ig} matches {search}. `cdisc rules` lists them all.")
    findings.rule_list(found, in_full=len(found) < 6)
    display.note(coverage(ig))


@app.command()
def analyze(
    spec: Spec,
    adam: Annotated[Path, Option(metavar="DIR", help="The folder of ADaM datasets.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write results.csv and the displays in.")],
    functions: Functions = None,
    report: Annotated[str, Option(metavar="NAME", help="One of the Outputs sheet's Reports, such as open.")] = "final",
    encoding: Encoding = None,
    full: Full = False,
) -> None:
    """Run the workbook's analyses, and make its tables, listings and figures."""
    with cdisc.encoding(encoding):
        display.analysis(cdisc.analyze(spec, adam, out, functions=functions, report=report, reuse=not full))


@app.command()
def define(
    spec: Spec,
    adam: Annotated[Path, Option(metavar="DIR", help="The folder of ADaM datasets.")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write, such as adam/define.xml.")],
    terminology: Annotated[list[Path] | None, Option(metavar="FILE", help="An NCI EVS tab-delimited file.")] = None,
    functions: Functions = None,
    encoding: Encoding = None,
) -> None:
    """Write define.xml, and its stylesheet beside it."""
    with cdisc.encoding(encoding):
        display.problems(cdisc.define(spec, adam, out, functions=functions, terminology=terminology or ()).warnings)
    display.note(f"Wrote {out}.")


@app.command()
def package(
    study: StudyFolder,
    split_size: Annotated[
        int | None, Option(metavar="BYTES", min=1, help="Split datasets over this size, not 5 GB.")
    ] = None,
    functions: Functions = None,
    encoding: Encoding = None,
) -> None:
    """Write the eCTD folder, from the outputs of the last run."""
    try:
        with cdisc.encoding(encoding):
            made = cdisc.package(study, functions=functions, **({"split_size": split_size} if split_size else {}))
    except cdisc.PackageError as refusal:
        display.refusal(refusal, "error")
        raise typer.Exit(1) from refusal
    display.package(made)
    raise typer.Exit(0 if made.passed else 1)


@app.command()
def verify(study: StudyFolder) -> None:
    """Check a study's files against the digests in its manifest."""
    result = cdisc.verify(study)
    for finding in result.findings:
        display.marked("error", finding.message)
    display.note(
        f"The manifest lists {result.files:,} files. "
        f"{'All are as it says' if result.passed else 'The study differs from it'}."
    )
    raise typer.Exit(0 if result.passed else 1)


@app.command()
def run(
    study: StudyFolder,
    format: OutputFormat = Format.xpt,
    functions: Functions = None,
    cutoff: Cutoff = None,
    encoding: Encoding = None,
    full: Full = False,
) -> None:
    """Build, validate, analyse and package a study, into its out folder."""
    with cdisc.encoding(encoding), _building() as progress:
        result = cdisc.run(
            study, format=format.value, functions=functions, progress=progress, cutoff=cutoff, reuse=not full
        )
    if result.cut:
        display.cut(result.cut)
    display.summary(result.build)
    display.note("")
    findings.validation(result.validation)
    display.note(f"The report is {(result.cut.folder.parent if result.cut else study / 'out') / 'validation.html'}.")
    for analysis in filter(None, (result.analysis, *result.reports.values())):
        display.note("")
        display.analysis(analysis)
    display.note("")
    if result.package:
        display.package(result.package)
    elif result.refusal:
        display.refusal(result.refusal, "warning")
    if not result.validation.passed:
        raise typer.Exit(1)


@app.command()
def explain(
    spec: Annotated[Path, Argument(metavar="SPEC", help="A workbook, or a study's folder.")],
    variable: Annotated[str, Argument(metavar="DATASET.VARIABLE", help="Such as ADLB.CHG.")],
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="The folder of SDTM datasets.")] = None,
    subject: Annotated[str | None, Option(metavar="USUBJID", help="Explain this subject's value.")] = None,
    key: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Choose the record. May be repeated.")] = None,
    depth: Annotated[int | None, Option(min=0, help="Show only so many levels.")] = None,
    every_record: Annotated[bool, Option("--all", help="Follow all of an aggregate's records, not ten.")] = False,
    functions: Functions = None,
    encoding: Encoding = None,
) -> None:
    """Show where a variable, or one value, comes from."""
    keys = [item.partition("=") for item in key or ()]
    if not all(sign for _, sign, _ in keys):
        raise typer.BadParameter("write each as NAME=VALUE, such as PARAMCD=ALT.", param_hint="--key")
    chosen = {name.strip(): value for name, _, value in keys}
    with cdisc.encoding(encoding):
        found = cdisc.explain(
            spec, variable, sdtm, subject=subject, keys=chosen, functions=functions, every_record=every_record
        )
    display.note(found.text(depth))


@app.command()
def compare(
    a: Annotated[Path, Argument(help="A dataset, or a folder of them.")],
    b: Annotated[Path, Argument(help="The one to compare it with.")],
    keys: Annotated[list[str] | None, Option(metavar="NAMES", help="Match records by these: USUBJID,PARAMCD.")] = None,
    spec: Annotated[
        Path | None, Option("--spec", metavar="SPEC", help="Match by this workbook's Key Variables.")
    ] = None,
    abs_tol: Annotated[float, Option(help="Numbers this close are equal.")] = 0.0,
    rel_tol: Annotated[float, Option(help="Numbers this close, as a fraction of the larger, are equal.")] = 0.0,
    attributes: Annotated[bool, Option(help="Compare labels, lengths and formats too.")] = True,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write the findings (.json) or every unequal value (.csv).")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Compare two datasets or two folders."""
    with cdisc.encoding(encoding):
        result = cdisc.compare(
            a, b, keys=keys or (), spec=spec, abs_tol=abs_tol, rel_tol=rel_tol, attributes=attributes
        )
    if report:
        result.write(report)
    display.comparison(result, a, b)
    raise typer.Exit(0 if result.equal else 1)


@app.command()
def convert(
    source: Annotated[Path, Argument(metavar="IN", help="A dataset, a workbook or define.xml.")],
    target: Annotated[Path, Argument(metavar="OUT", help="Its extension says the format; a folder takes CSV sheets.")],
    force: Annotated[bool, Option("--force", help="Replace a workbook that is already at OUT.")] = False,
    encoding: Encoding = None,
) -> None:
    """Convert a dataset, a workbook between .xlsx and CSV, or define.xml to a workbook."""
    with cdisc.encoding(encoding):
        cdisc.convert(source, target, force=force)
    display.note(f"Wrote {target}.")
