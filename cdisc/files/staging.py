"""Write all of a set of files or none of them."""

import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metadata.errors import CdiscError


@contextmanager
def staged(folder: Path, replacing: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block succeeds. If it fails, nothing there changes.

    The files of `replacing` go at the same time, whether or not there are new ones of their names.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    # Not tempfile.mkdtemp: on Windows, files made in its folder keep permissions that shut colleagues out.
    scratch = folder / f".cdisc-{uuid.uuid4().hex[:8]}"
    try:
        (scratch / "new").mkdir(parents=True)
        yield scratch / "new"
        _swap(scratch / "new", scratch / "old", folder, list(replacing))
    except OSError as error:
        raise CdiscError(
            f"{folder}: cannot write here ({error.strerror or error}). Nothing was changed. "
            "Check that it is a folder that you may write to, and that the disk has room."
        ) from error
    finally:
        shutil.rmtree(scratch / "new", ignore_errors=True)
        # An earlier file that could not be put back stays in the scratch folder.
        for path in (scratch / "old", scratch, *created):
            with suppress(OSError):
                path.rmdir()


def _swap(new: Path, old: Path, folder: Path, replacing: list[Path]) -> None:
    old.mkdir()
    gone = (path for path in replacing if not (new / path.relative_to(folder)).exists())
    moves = [(path, old / f"gone-{number}-{path.name}") for number, path in enumerate(gone)]
    for number, file in enumerate(sorted(path for path in new.rglob("*") if path.is_file())):
        target = folder / file.relative_to(new)
        if target.is_dir():
            raise CdiscError(f"{target}: a folder has this name. Nothing was changed. Move or rename it.")
        moves += [(target, old / f"{number}-{file.name}")] if target.exists() else []
        moves.append((file, target))
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException as error:
        name = moves[len(done)][0].name if len(done) < len(moves) else ""
        for source, target in reversed(done):
            target.replace(source)
        if isinstance(error, OSError):
            raise CdiscError(
                f"{folder / name}: cannot be replaced ({error.strerror or error}). Nothing was changed. "
                "Close any program that has it open."
            ) from error
        raise
    shutil.rmtree(old, ignore_errors=True)
    for emptied in (parent for path in replacing for parent in path.parents if folder in parent.parents):
        with suppress(OSError):
            emptied.rmdir()
