"""How far a small file may expand. Real data passes at any size, since its file grows with it."""

from pathlib import Path
from typing import NamedTuple

from metadata.errors import CdiscError


class Expansion(NamedTuple):
    """Any file may expand to `floor` bytes, and beyond that to `ratio` times its own size."""

    floor: int
    ratio: int

    def check(self, path: Path, expanded: int) -> None:
        if expanded > max(self.floor, self.ratio * path.stat().st_size):
            raise CdiscError(
                f"{path}: it would expand past the limit of {self.floor // 2**20:,} MB and {self.ratio:,} times its "
                "own size, which real data does not. Get a fresh copy or, if it is sound, an uncompressed one."
            )


# Parsed JSON takes many times the memory of its text.
COMPRESSED_JSON = Expansion(32 * 2**20, 200)
# Parquet and sas7bdat.
TABLE = Expansion(2**30, 1000)
