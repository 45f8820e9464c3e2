"""One writer at a time in a folder. The system frees the lock of a process that is killed."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metadata.errors import CdiscError

PATIENCE = 10.0

if sys.platform == "win32":

    def _acquire(path: Path) -> int | None:
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_RDWR | os.O_TEMPORARY)
        except FileExistsError:
            # A power cut leaves the file. While its owner lives, it cannot be opened so.
            with suppress(OSError):
                os.close(os.open(path, os.O_RDWR))
                path.unlink()
            return None

else:
    import fcntl

    def _acquire(path: Path) -> int | None:
        handle = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        is_free = True
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Where a file system has no locks, there is nothing better than to go on.
            is_free = not isinstance(error, BlockingIOError)
        with suppress(FileNotFoundError):
            # Its last owner may have removed it since it was opened.
            if is_free and os.path.samestat(os.fstat(handle), path.stat()):
                return handle
        os.close(handle)
        return None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    path, deadline = folder / ".cdisc-lock", time.monotonic() + PATIENCE
    while (handle := _acquire(path)) is None:
        if time.monotonic() > deadline:
            raise CdiscError(f"{folder}: another cdisc is writing here. Nothing was changed. Try again when it ends.")
        time.sleep(0.05)
    try:
        yield
    finally:
        if sys.platform != "win32":
            path.unlink(missing_ok=True)
        os.close(handle)
