"""Whole ISO 8601 dates, datetimes and times in text formats."""

import pandas as pd

from derivations.functions import iso8601
from derivations.values import DTYPES, take
from metadata.columns import Kind
from metadata.errors import CdiscError


def from_iso(texts: pd.Series, kind: Kind, where: str) -> pd.Series:
    found = iso8601.parse("1970-01-01T" + texts if kind is Kind.TIME else texts.str.replace(" ", "T"))
    partial = texts.notna().to_numpy() & (found.known[found.codes] < (3 if kind is Kind.DATE else 5))
    moments = found.filled(1, 1, 0, 0, 0)
    if kind is Kind.DATE:
        partial |= moments > moments.astype("M8[D]")
    if partial.any():
        record = int(partial.argmax())
        raise CdiscError(f'{where}, record {record + 1}: "{texts[record]}" is not {kind.value}. Correct it.')
    zones = take(found.zones, found.codes).dropna()
    if zones.nunique() > 1:
        record = zones.index[(zones != zones.iloc[0]).argmax()]
        raise CdiscError(
            f'{where}, record {record + 1}: "{texts[record]}" is in another time zone than the values before it, '
            "and a SAS datetime or time has none. Give them all in one zone."
        )
    return pd.Series(moments.view("m8[us]") if kind is Kind.TIME else moments.astype(DTYPES[kind]))
