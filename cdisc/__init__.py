"""From SDTM to ADaM, with the specification workbook as the program."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cdisc.version import __version__ as __version__

if TYPE_CHECKING:
    from cdisc import derive, power, stats
    from cdisc.analyzing import Analysis, analyze
    from cdisc.building import Build, SchemaError, build
    from cdisc.checking import check
    from cdisc.comparison import Comparison, compare
    from cdisc.conversion import convert, read, write
    from cdisc.demo import write_demo
    from cdisc.explaining import Explanation, explain
    from cdisc.files.encodings import encoding
    from cdisc.running import run
    from cdisc.sdtm.cutting import Cut, cut
    from cdisc.starter import init
    from cdisc.submission.defining import Define, define
    from cdisc.submission.manifest import Verification, verify
    from cdisc.submission.packaging import Package, PackageError, package
    from cdisc.validating import schema, validate
    from cdisc.validating.reports import Validation
    from cdisc.validating.rule_list import rules
    from derivations.engine import DataError
    from metadata.errors import CdiscError, Problem, WorkbookError
    from validation.findings import Finding

# Each is imported on first use, so that `cdisc --help` does not wait for pandas.
_HOMES = {
    "cdisc.analyzing": ("Analysis", "analyze"),
    "cdisc.building": ("Build", "SchemaError", "build"),
    "cdisc.checking": ("check",),
    "cdisc.comparison": ("Comparison", "compare"),
    "cdisc.conversion": ("convert", "read", "write"),
    "cdisc.demo": ("write_demo",),
    "cdisc.explaining": ("Explanation", "explain"),
    "cdisc.files.encodings": ("encoding",),
    "cdisc.starter": ("init",),
    "cdisc.running": ("run",),
    "cdisc.sdtm.cutting": ("Cut", "cut"),
    "cdisc.submission.defining": ("Define", "define"),
    "cdisc.submission.manifest": ("Verification", "verify"),
    "cdisc.submission.packaging": ("Package", "PackageError", "package"),
    "cdisc.validating": ("schema", "validate"),
    "cdisc.validating.reports": ("Validation",),
    "cdisc.validating.rule_list": ("rules",),
    "derivations.engine": ("DataError",),
    "metadata.errors": ("CdiscError", "Problem", "WorkbookError"),
    "validation.findings": ("Finding",),
}
__all__ = [
    "Analysis", "Build", "CdiscError", "Comparison", "Cut", "DataError", "Define", "Explanation", "Finding", "Package",
    "PackageError", "Problem", "SchemaError", "Validation", "Verification", "WorkbookError", "analyze", "build",
    "check", "compare", "convert", "cut", "define", "derive", "encoding", "explain", "init", "package", "power",
    "read", "rules", "run", "schema", "stats", "validate", "verify", "write", "write_demo",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in ("derive", "power", "stats"):
        return import_module(f"cdisc.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'cdisc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
