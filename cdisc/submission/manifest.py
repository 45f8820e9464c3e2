"""The audit trail: SHA-256 digests of a study's inputs and outputs, and `cdisc verify`."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from os import PathLike
from pathlib import Path

from cdisc.files import staged
from cdisc.files.clock import now
from cdisc.study import Study
from cdisc.version import __version__
from metadata.errors import CdiscError
from validation.findings import Finding

INPUTS = ("workbook", "functions", "sdtm")
# A file of a package that a later run did not renew.
STALE = "stale"


@dataclass(frozen=True)
class Entry:
    role: str
    # From the study's folder.
    path: str
    sha256: str
    bytes: int


@dataclass(frozen=True)
class Verification:
    files: int
    findings: list[Finding]

    @property
    def passed(self) -> bool:
        return not self.findings


def digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def software() -> dict[str, str]:
    """Our version, Python's, and that of each library that we depend on directly."""
    needs = [
        re.split(r"[^\w.-]", need)[0] for need in metadata.requires("cdisc-toolkit") or () if "extra ==" not in need
    ]
    return {
        "cdisc": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in needs},
    }


def files_in(folder: Path) -> list[Path]:
    """Not the hidden ones, or the locks that Excel leaves."""
    found = [folder] if folder.is_file() else sorted(path for path in folder.rglob("*") if path.is_file())
    return [
        path
        for path in found
        if not any(part[0] in ".~" for part in path.relative_to(folder.parent).parts[1:] or [path.name])
    ]


def _relative(study: Study, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), study.folder.resolve())).as_posix()
    except ValueError:
        # On another drive.
        return path.resolve().as_posix()


def write_manifest(study: Study, files: Mapping[str, Iterable[Path]]) -> None:
    """`files` has the paths of each role."""
    entries = [
        Entry(role, _relative(study, path), digest(path), path.stat().st_size)
        for role, paths in files.items()
        for path in paths
    ]
    document = {
        "manifest": 1,
        "created": now().isoformat(),
        "software": software(),
        "files": [vars(entry) for entry in entries],
    }
    with staged(study.manifest.parent) as scratch:
        (scratch / study.manifest.name).write_bytes(json.dumps(document, indent=2).encode() + b"\n")


def read_manifest(study: Study) -> list[Entry]:
    """Nothing if there is none."""
    try:
        listed = json.loads(study.manifest.read_bytes())["files"] if study.manifest.is_file() else []
        return [Entry(str(entry["role"]), str(entry["path"]), entry["sha256"], entry["bytes"]) for entry in listed]
    except (ValueError, KeyError, TypeError) as error:
        raise CdiscError(
            f"{study.manifest}: it is damaged ({error!r}). Restore it, or remove it and run the study again."
        ) from error


def changed(study: Study, entries: Iterable[Entry]) -> Iterator[tuple[Entry, str]]:
    for entry in entries:
        path = study.folder / entry.path
        if not path.is_file():
            yield entry, "is missing"
        elif digest(path) != entry.sha256:
            yield entry, "has changed"


def verify(study: str | PathLike[str]) -> Verification:
    """Check that a study's workbook, inputs and outputs are those that its manifest lists, and that none is new."""
    folder = Study(Path(study))
    if not (entries := read_manifest(folder)):
        raise CdiscError(f"{folder.manifest}: there is no manifest. `cdisc run {folder.folder}` writes one.")
    faults = [(entry.path, how) for entry, how in changed(folder, entries)]
    faults += [(entry.path, "is from an earlier run") for entry in entries if entry.role == STALE]
    known = {entry.path for entry in entries}
    present = (
        path
        for each in (*folder.workbooks, folder.sdtm, folder.adam, folder.results, folder.package)
        for path in files_in(each)
    )
    faults += [(name, "is not in the manifest") for path in present if (name := _relative(folder, path)) not in known]
    return Verification(len(entries), [Finding("MANIFEST", "", "", 1, f"{name} {how}.") for name, how in faults])
