"""How each kind of value is held in pandas.

Text is `str`, a number `float64`, a date `datetime64[s]`, a datetime `datetime64[us]`, a time `timedelta64[us]` and a
condition `bool`. Blank text is missing. A condition is never missing.
"""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from metadata.columns import Kind

Positions = npt.NDArray[np.intp]
Mask = npt.NDArray[np.bool_]
Floats = npt.NDArray[np.float64]

DTYPES = {
    Kind.TEXT: "str",
    Kind.NUMBER: "float64",
    Kind.DATE: "datetime64[s]",
    Kind.DATETIME: "datetime64[us]",
    Kind.TIME: "timedelta64[us]",
    Kind.TEST: "bool",
    Kind.ANY: "str",
}
_TEXT = pd.api.types.pandas_dtype("str")
DAY = np.timedelta64(1, "D")
SECOND = np.timedelta64(1, "s")


def kind_of(values: pd.Series) -> Kind:
    if values.dtype.kind == "M":
        return Kind.DATE if values.dtype == DTYPES[Kind.DATE] else Kind.DATETIME
    kinds = {"b": Kind.TEST, "f": Kind.NUMBER, "i": Kind.NUMBER, "u": Kind.NUMBER, "m": Kind.TIME}
    return kinds.get(values.dtype.kind, Kind.TEXT)


def constant(value: object, kind: Kind, size: int) -> pd.Series:
    """`value` on every row. None is missing, or false for a condition."""
    if DTYPES[kind] == "str":
        return text_series(pa.repeat(pa.scalar(value or None, pa.large_string()), size))
    return pd.Series(bool(value) if kind is Kind.TEST else value, index=pd.RangeIndex(size), dtype=DTYPES[kind])


def text_series(values: Any) -> pd.Series:
    """An Arrow array of strings as a column."""
    return pd.Series(pd.array(values, dtype=_TEXT), copy=False)


def arrow(values: pd.Series) -> Any:
    """A column as one Arrow array."""
    array = pa.array(values, from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def byte_lengths(values: pd.Series) -> Positions:
    """Of text, with 0 for missing."""
    return pc.binary_length(arrow(values)).fill_null(0).to_numpy()


def text_bytes(values: Any) -> tuple[npt.NDArray[np.uint8], Positions]:
    """An Arrow array of large strings as all its bytes, and the offsets between which each value lies."""
    _, offsets, data = values.buffers()
    bounds = np.frombuffer(offsets, dtype=np.int64, count=len(values) + 1, offset=8 * values.offset)
    return np.frombuffer(data or b"", dtype=np.uint8), bounds


def _is_trimmed(values: Any) -> bool:
    """Whether each value ends in a visible ASCII character. Most text does, and is then spared two copies."""
    if not isinstance(values, pa.LargeStringArray) or not len(values):
        return False
    data, bounds = text_bytes(values)
    filled = bounds[1:] > bounds[:-1]
    if not np.array_equal(filled, values.is_valid().to_numpy(zero_copy_only=False)):
        return False
    return bool((data[bounds[1:][filled] - 1].view(np.int8) > ord(" ")).all())


def trimmed(values: Any) -> pd.Series:
    """Arrow strings as SAS sees them: trailing blanks do not count, and blank is missing."""
    if _is_trimmed(values):
        return text_series(values)
    stripped = pc.utf8_rtrim_whitespace(values)
    return text_series(pc.if_else(pc.equal(stripped, ""), pa.scalar(None, stripped.type), stripped))


def take(values: pd.Series, positions: Positions) -> pd.Series:
    """The values at `positions`, where -1 gives a missing value."""
    if values.dtype == bool:
        return pd.Series(np.append(values.to_numpy(), False)[positions], copy=False)
    if values.dtype == _TEXT and _takes_by_piece(pieces := pa.array(values), positions):
        bounds = np.cumsum([0, *map(len, pieces.chunks)])
        parts = zip(pieces.chunks, np.split(positions, np.searchsorted(positions, bounds[1:-1])), bounds, strict=False)
        return text_series(pa.concat_arrays([piece.take(own - start) for piece, own, start in parts]))
    return pd.Series(values.array.take(positions, allow_fill=True), copy=False)


def _takes_by_piece(texts: Any, positions: Positions) -> bool:
    """Stacked text stays in pieces, and Arrow would join them all to take even a few rows in order."""
    if not isinstance(texts, pa.ChunkedArray) or texts.num_chunks < 2 or not 0 < 2 * len(positions) < len(texts):
        return False
    return bool(positions[0] >= 0 and (np.diff(positions) >= 0).all())


def spread(values: pd.Series, positions: Positions, size: int) -> pd.Series:
    """A column of `size` rows with `values` at `positions`, and missing elsewhere."""
    origin = np.full(size, -1)
    origin[positions] = np.arange(len(positions))
    return take(values, origin)


def put(values: pd.Series, positions: Positions, new: pd.Series) -> pd.Series:
    """`values` with `new` at `positions`."""
    origin = np.arange(len(values))
    origin[positions] = len(values) + np.arange(len(new))
    return take(stack([values, new]), origin)


def stack(parts: Sequence[pd.Series]) -> pd.Series:
    return pd.concat(parts, ignore_index=True)


def standard(values: pd.Series) -> pd.Series:
    """Any pandas column in our form of its kind.

    Timestamps that are all at midnight are dates, unless the name ends in DTM or `for_python` marked them.
    """
    is_datetime = str(values.name).upper().endswith("DTM") or values.attrs.get("datetime")
    values = values.reset_index(drop=True)
    values.attrs = {}
    if isinstance(values.dtype, pd.CategoricalDtype | pd.ArrowDtype) or values.dtype == object:
        values = values.astype(object).where(values.notna(), None)
        first = next(iter(values.dropna()), "")
        if isinstance(first, dt.time):
            return pd.to_timedelta(values.astype("str")).astype(DTYPES[Kind.TIME])
        if isinstance(first, bool):
            return values.eq(True)
        values = pd.to_datetime(values) if isinstance(first, dt.date) else pd.Series(values.tolist(), dtype=None)
    kind = kind_of(values)
    if kind is Kind.TEXT:
        return trimmed(arrow(values.astype("str")))
    if kind is Kind.TEST:
        return values.fillna(False).astype(bool)
    if kind in (Kind.DATE, Kind.DATETIME):
        values = values.dt.tz_localize(None)
        at_midnight = (values.isna() | (values == values.dt.normalize())).all()
        kind = Kind.DATE if at_midnight and not is_datetime else Kind.DATETIME
    return values.astype(DTYPES[kind])


def as_text(values: pd.Series) -> pd.Series:
    """Values as a person writes them: 3 for 3.0, up to 15 digits, dates and times in ISO 8601."""
    if kind_of(values) is Kind.TEXT:
        return values
    codes, distinct = pd.factorize(values)
    if kind_of(values) is Kind.NUMBER:
        texts = pd.Series(np.char.mod("%.15g", distinct.to_numpy() + 0.0), dtype="str")
    elif kind_of(values) is Kind.DATE:
        texts = pd.Series(np.datetime_as_string(distinct.to_numpy(), unit="D"), dtype="str")
    elif kind_of(values) is Kind.TEST:
        texts = pd.Series(distinct.astype("str"))
    else:
        is_time = kind_of(values) is Kind.TIME
        moments = distinct.to_numpy() + np.datetime64(0, "us") if is_time else distinct.to_numpy()
        texts = pd.Series(np.datetime_as_string(moments, unit="us"), dtype="str").str.replace(
            r"\.?0{1,6}$", "", regex=True
        )
        texts = texts.str[11:] if is_time else texts
    return take(texts, codes)


def for_python(values: pd.Series) -> pd.Series:
    """A copy that remembers being datetimes, in case it comes back."""
    values = values.copy()
    values.attrs = {"datetime": True} if kind_of(values) is Kind.DATETIME else {}
    return values
