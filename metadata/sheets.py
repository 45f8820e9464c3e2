"""A workbook as plain text: sheets read from an .xlsx file or from a folder of CSV files."""

import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from metadata.errors import CdiscError, Cell
from metadata.text_files import read_text


def simplified(name: str) -> str:
    """A sheet or column name without case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", name).upper()


@dataclass
class Sheet:
    """A grid of text. The first row that is not blank is the header."""

    name: str
    rows: list[list[str]]
    file: str = ""
    is_csv: bool = False
    # False for a sheet made from another kind of file, whose cells the user could not find.
    has_cells: bool = True
    # Why a cell has no usable value, by (row, column). It is a mistake only if the cell is read.
    unreadable: dict[tuple[int, int], str] = field(default_factory=dict)

    def cell(self, row: int = 0, column: int = 0) -> Cell:
        return Cell(self.file, self.name, row, column) if self.has_cells else Cell(self.file)

    @property
    def header_row(self) -> int:
        return next((number for number, _ in self._filled()), 1)

    @property
    def header(self) -> list[str]:
        return next((values for _, values in self._filled()), [])

    def body(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the trimmed values of each row under the header, at least as wide as the header."""
        width, header_row = len(self.header), self.header_row
        for number, values in self._filled():
            if number > header_row:
                yield number, values + [""] * (width - len(values))

    def _filled(self) -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(self.rows, start=1):
            values = [value.strip() for value in row]
            if any(values):
                yield number, values


def read_sheets(path: Path) -> list[Sheet]:
    """Every sheet of the workbook at `path`."""
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".csv" and file.name[0] not in ".~")
        if not files:
            raise CdiscError(
                f"{path}: no CSV sheets here. Give an .xlsx workbook, or a folder that holds Variables.csv."
            )
        return [read_csv_sheet(file) for file in files]
    if not path.exists():
        raise CdiscError(f"{path}: no such workbook. `cdisc init STUDY` writes one to start from.")
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise CdiscError(f"{path}: a workbook is an .xlsx file or a folder of CSV sheets. Save it as one of those.")
    return _read_xlsx(path)


def read_csv_sheet(path: Path) -> Sheet:
    text = read_text(path)
    # Excel saves with semicolons where the decimal mark is a comma.
    header = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in ",;\t" if mark in header), ",")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        return Sheet(path.stem, list(reader), path.resolve().parent.name, is_csv=True)
    except csv.Error as error:
        raise CdiscError(
            f"{path}, line {reader.line_num}: not valid CSV ({error}). "
            'Put a cell that holds commas or quotes in quotes, and double the quotes inside it: "SEX == ""F""".'
        ) from error


def _read_xlsx(path: Path) -> list[Sheet]:
    typed = _grids(path, results=False)
    has_formulas = any(kind == "f" for grid in typed.values() for row in grid for _, kind in row)
    shown = _grids(path, results=True) if has_formulas else typed
    sheets = []
    for name, grid in shown.items():
        sheet = Sheet(name, [[_as_text(value) for value, _ in row] for row in grid], path.name)
        for number, (row, typed_row) in enumerate(zip(grid, typed[name], strict=True), start=1):
            for column, ((value, kind), (_, typed_kind)) in enumerate(zip(row, typed_row, strict=True), start=1):
                if kind == "e":
                    sheet.unreadable[number, column] = f"the cell holds the Excel error {value}. Correct or retype it."
                elif typed_kind == "f" and value is None and kind != "str":
                    sheet.unreadable[number, column] = (
                        "the cell is an Excel formula with no saved result. "
                        "Remove the leading =, or open the workbook in Excel and save it."
                    )
        sheets.append(sheet)
    return sheets


def _grids(path: Path, results: bool) -> dict[str, list[list[tuple[object, str]]]]:
    import openpyxl

    try:
        # openpyxl warns of Excel features that it would drop on saving, and this never saves.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=results)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs save a wrong size, which would hide rows.
            return {
                sheet.title: [[(cell.value, cell.data_type) for cell in row] for row in sheet.iter_rows()]
                for sheet in book.worksheets
            }
    except OSError:
        raise
    except Exception as error:  # A damaged file fails in zipfile, the XML parser or openpyxl, each in its own way.
        raise CdiscError(
            f"{path}: cannot be read as an Excel workbook ({error}). Save it again as .xlsx, with no password."
        ) from error


def _as_text(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            return f"{value:.15g}"
        case dt.datetime() if value.time() == dt.time():
            return value.date().isoformat()
        case dt.date() | dt.time():
            return value.isoformat()
    return str(value)
