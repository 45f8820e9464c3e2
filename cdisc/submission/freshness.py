"""Whether a study's outputs are those of its inputs as they stand."""

from collections.abc import Sequence
from pathlib import Path

from cdisc.study import Study
from cdisc.submission.manifest import INPUTS, changed, read_manifest


def staleness(study: Study, inputs: Sequence[Path], datasets: Sequence[Path], results: Sequence[Path]) -> list[str]:
    """A line for each reason. Times show an edit, and digests one that kept its time or was made to an output."""
    reasons = [f"there is no {path}" for path in (*datasets, *results) if not path.is_file()]
    for sources, outputs in ((inputs, datasets), ((*inputs, *datasets), results)) if not reasons else ():
        newest, oldest = max(sources, key=_time), min(outputs, key=_time, default=None)
        if oldest and _time(oldest) < _time(newest):
            return [f"{oldest} is older than {newest}"]
    entries = read_manifest(study)
    # Outputs that are newer than the manifest were made again since, by the commands that write none.
    if entries and not reasons and any(_time(path) <= _time(study.manifest) for path in datasets):
        watched = [entry for entry in entries if entry.role in (*INPUTS, "adam")]
        reasons += [f"{study.folder / entry.path} {how} since the last run" for entry, how in changed(study, watched)]
    return reasons


def _time(path: Path) -> int:
    return path.stat().st_mtime_ns
