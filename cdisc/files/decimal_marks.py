"""Decimal commas, in a file whose delimiter leaves the comma free."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

import pandas as pd

from metadata.errors import CdiscError

NUMERAL = r"[+-]?[0-9.,]*[0-9][.,]?([eE][+-]?[0-9]+)?"
# 1,234 and 1.234 are each a little over one in some countries, and over a thousand in others.
_GROUPED = r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+"


class DecimalMarks:
    """`numerals` gives each column of the file that has only numerals, and is called only to settle a doubt."""

    def __init__(self, path: Path, delimiter: str, numerals: Callable[[], Iterable[pd.Series]]) -> None:
        self._path, self._delimiter, self._numerals = path, delimiter, numerals

    @cached_property
    def _marks(self) -> set[str]:
        """The marks that the file uses where they cannot be grouping thousands."""
        sure = [values[~values.str.fullmatch(_GROUPED)] for values in self._numerals()]
        found = {mark for mark in ".," for values in sure if values.str.fullmatch(rf"[^.,]*\{mark}[^.,]+").any()}
        return found or ({","} if self._delimiter == ";" else {"."})

    def with_points(self, name: str, values: pd.Series) -> pd.Series:
        if self._delimiter == "," or not values.dropna().str.fullmatch(NUMERAL).all():
            return values
        grouped = values.str.fullmatch(_GROUPED)
        for mark in ".,":
            marked = values.str.contains(mark, regex=False)
            is_own = (marked & ~grouped).any() and not values.str.contains(rf"[^\{mark}0-9eE+-]").any()
            if (marked & grouped).any() and not is_own and self._marks != {mark}:
                record = int((marked & grouped).argmax())
                raise CdiscError(
                    f'{self._path}, record {record + 1}: in {name}, "{values[record]}" could have decimals or '
                    "thousands. Save the file with commas between values, decimal points and no thousands separators."
                )
        return values.str.replace(",", ".")
