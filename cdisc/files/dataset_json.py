"""CDISC Dataset-JSON 1.1, as .json, as .ndjson with a line for each record, or as that compressed in .dsjc."""

import json
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from cdisc.files.clock import now
from cdisc.files.dataset import Dataset, refuse_repeated_names, wanted
from cdisc.files.iso_values import from_iso
from cdisc.version import __version__
from derivations.values import arrow, as_text, trimmed
from metadata.columns import DEFAULT_FORMATS, Column, Kind
from metadata.errors import CdiscError
from metadata.text_files import read_text

_MOMENTS = {"date": Kind.DATE, "datetime": Kind.DATETIME, "time": Kind.TIME}
_NUMBERS = ("integer", "decimal", "float", "double", "boolean")
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def _document(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".json":
        return json.loads(read_text(path))
    # The standard says zlib, and CDISC's own examples are gzip. This window size takes either.
    text = (
        zlib.decompress(path.read_bytes(), 47).decode("utf-8-sig")
        if path.suffix.lower() == ".dsjc"
        else read_text(path)
    )
    first, *lines = (line for line in text.split("\n") if line.strip())
    rows = json.loads(f"[{','.join(lines)}]")
    return json.loads(first) | ({"rows": rows} if rows else {})


def read(path: Path, columns: Collection[str] | None = None, limit: int | None = None) -> Dataset:
    try:
        document = _document(path)
        items, rows = document["columns"], document.get("rows", [])
        refuse_repeated_names((item["name"] for item in items), path)
        if document["records"] != len(rows) or set(map(len, rows)) - {len(items)}:
            raise CdiscError(f"{path}: its rows do not agree with its records and columns. Get a fresh copy.")
        cells = pd.DataFrame(rows, columns=range(len(items)), dtype=object)
        parts = [_column(path, item, cells[at]) for at, item in enumerate(items) if wanted(item["name"], columns)]
        keys = sorted((item["keySequence"], item["name"]) for item in items if "keySequence" in item)
        label = document.get("label", "")
        return Dataset.of(document["name"], parts, len(rows), label=label, keys=tuple(name for _, name in keys))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, zlib.error) as error:
        raise CdiscError(f"{path}: cannot be read as Dataset-JSON 1.1 ({error!r}). Check how it was made.") from error


def _column(path: Path, item: dict[str, Any], cells: pd.Series) -> tuple[Column, pd.Series]:
    column = Column(item["name"], Kind.ANY, item.get("label", ""), item.get("length"), item.get("displayFormat", ""))
    if item["dataType"] in _NUMBERS:
        return Column(column.name, Kind.NUMBER, column.label, None, column.format), cells.mask(cells == "").astype(
            "float64"
        )
    texts = trimmed(arrow(cells.astype("str")))
    if item["dataType"] in _MOMENTS and item.get("targetDataType") == "integer":
        return column, from_iso(texts, _MOMENTS[item["dataType"]], f"{path}, {column.name}")
    return column, texts


def write(dataset: Dataset, path: Path) -> None:
    items, cells = [], []
    for name, column in dataset.columns.items():
        values = dataset.frame[name]
        item: dict[str, object] = {"itemOID": f"IT.{dataset.name}.{name}", "name": name, "label": column.label}
        if column.kind is Kind.TEXT:
            item |= {"dataType": "string"} | ({"length": column.length} if column.length else {})
            values = values.fillna("")
        elif column.kind is Kind.NUMBER:
            if values.abs().eq(float("inf")).any():
                raise CdiscError(f"{dataset.name}.{name}: JSON cannot hold an infinite number. Make it missing.")
            is_whole = (values.isna() | ((values % 1 == 0) & (values.abs() < 2**53))).all()
            item["dataType"] = "integer" if is_whole else "double"
            values = values.astype("Int64") if is_whole else values
        else:
            item |= {"dataType": column.kind.name.lower(), "targetDataType": "integer"}
            values = as_text(values)
        if shown := column.format or DEFAULT_FORMATS.get(column.kind):
            item["displayFormat"] = shown
        items.append(item | ({"keySequence": dataset.keys.index(name) + 1} if name in dataset.keys else {}))
        cells.append(arrow(values).to_pylist())
    document = {
        "datasetJSONCreationDateTime": now().isoformat(),
        "datasetJSONVersion": "1.1.0",
        "sourceSystem": {"name": "cdisc", "version": __version__},
        "itemGroupOID": f"IG.{dataset.name}",
        "records": len(dataset.frame),
        "name": dataset.name,
        "label": dataset.label,
        "columns": items,
    }
    encode, rows = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode, list(zip(*cells, strict=True))
    if path.suffix.lower() == ".json":
        path.write_bytes(encode(document | {"rows": rows}).encode())
        return
    # Some readers end a line at any of Unicode's line breaks.
    lines = "\n".join([*map(encode, [document, *rows]), ""]).translate(_LINE_BREAKS).encode()
    path.write_bytes(zlib.compress(lines) if path.suffix.lower() == ".dsjc" else lines)
