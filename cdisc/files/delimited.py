"""CSV datasets. A standard variable has its standard type; any other is a number only if every value looks like one."""

import csv
import io
from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from cdisc.files.dataset import Dataset, refuse_repeated_names, wanted
from cdisc.files.iso_values import from_iso
from derivations.values import arrow, as_text, trimmed
from metadata.columns import MONTHS, PLAIN_NUMBER, Column, Kind
from metadata.errors import CdiscError
from metadata.standards import adam_variable, sdtm_variable
from metadata.text_files import read_text

_NUMBER = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?"
# How SAS and R write a missing number.
_NO_NUMBER = (".", "NA")
_MOMENTS = {
    Kind.DATE: r"\d{4}-\d\d-\d\d",
    Kind.DATETIME: r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?",
    Kind.TIME: r"\d\d:\d\d(:\d\d(\.\d+)?)?",
}


def read(path: Path, columns: Collection[str] | None = None, limit: int | None = None) -> Dataset:
    """`limit` is ignored, since a column's kind depends on all its values."""
    text = read_text(path).lstrip("\r\n")
    heading = text.partition("\n")[0]
    delimiter = max(",;\t", key=heading.count)
    try:
        names = [name.strip() for name in next(csv.reader(io.StringIO(heading, newline=""), delimiter=delimiter), [])]
        if not names or not all(names):
            raise CdiscError(f"{path}: the first line must name every column. Add the names, or remove the column.")
        refuse_repeated_names(names, path)
        table = pyarrow.csv.read_csv(
            pa.BufferReader((text if text.endswith(("\n", "\r")) else text + "\n").encode()),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=1, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=len(names) > 1),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowInvalid, csv.Error) as error:
        raise CdiscError(f"{path}: {error}. Give every line as many values as the first.") from error
    parts = [
        (Column(name, Kind.ANY), _typed(path, name.upper(), trimmed(table[name].combine_chunks())))
        for name in names
        if wanted(name, columns)
    ]
    return Dataset.of(path.stem, parts, table.num_rows, holds=frozenset())


def _typed(path: Path, name: str, texts: pd.Series) -> pd.Series:
    standard = sdtm_variable(name, path.stem.upper()) or adam_variable(name)
    if name.endswith("DTC") or (standard and standard.kind is Kind.TEXT):
        return texts
    bare = texts.str.strip()
    bare = bare.mask(bare.isin(_NO_NUMBER)) if standard else bare
    if name.endswith(("DT", "TM")):
        likely = Kind.DATETIME if name.endswith("DTM") else Kind.DATE if name.endswith("DT") else Kind.TIME
        known = bare.mask(bare.isin(_NO_NUMBER))
        moments = _as_iso(known if known.notna().any() else bare)
        for kind in (likely, *_MOMENTS):
            if moments.dropna().str.fullmatch(_MOMENTS[kind]).all():
                return from_iso(moments, kind, f"{path}, {name}")
    fits = bare.isna() | bare.str.fullmatch(_NUMBER if standard else PLAIN_NUMBER)
    if fits.all() and (standard or bare.notna().any()):
        return arrow(bare).cast(pa.float64()).to_pandas()
    if standard:
        record = int(fits.argmin())
        raise CdiscError(
            f'{path}, record {record + 1}: {name} is numeric in the standard, but holds "{texts[record]}". '
            "Write numbers with a decimal point, and dates as 2021-03-12 or 12MAR2021."
        )
    return texts


def _as_iso(texts: pd.Series) -> pd.Series:
    """SAS's 02JAN2014, 02JAN2014:09:30:00 and 9:30:00 in ISO 8601, and other text as it is."""
    if texts.str.match(r"\d\d[A-Za-z]{3}\d{4}").any():
        for number, month in enumerate(MONTHS, start=1):
            texts = texts.str.replace(rf"^(\d\d)(?i:{month})(\d{{4}})", rf"\2-{number:02}-\1", regex=True)
        texts = texts.str.replace(r"^(\d{4}-\d\d-\d\d):", r"\1T", regex=True)
    return texts.str.replace(r"^(\d:\d\d)", r"0\1", regex=True)


def write(dataset: Dataset, path: Path) -> None:
    # Arrow writes the shortest digits that read back as the same number.
    arrays = {
        name: arrow(values if dataset.columns[name].kind is Kind.NUMBER else as_text(values))
        for name, values in dataset.frame.items()
    }
    with path.open("wb") as stream:
        pyarrow.csv.write_csv(pa.table(arrays), stream)
