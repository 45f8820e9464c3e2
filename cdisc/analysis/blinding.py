"""What can reveal a subject's arm: the standards' treatment variables, and all that the workbook derives from them.

Cells are read as text, so a name counts wherever it stands, and in doubt a variable is hidden.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cdisc.files import Dataset
from derivations.cells.names import SUBJECT
from metadata.rows import Row
from metadata.specification import DatasetSpec, Specification

_STANDARD = re.compile(
    r"(ACT)?ARM(CD|N|UD)?|TRT(\d\d|SEQ)?[PA]N?|(TR(T|\d\d)|TSEQ)[PA]G\d+N?|DOSE(\d\d)?[PAU]|DOSCUM[PA]|RANDNO"
    r"|EX(TRT|DOSE|DOSTXT|DOSTOT|LOT)|ETCD|ELEMENT"
)
# The functions that read variables which a cell need not name.
_UNSAID = {"BASELINE": "ABLFL", "PARAMETER": "AVAL PARAMCD"}
# Each dataset and variable. A blank dataset stands for any, and a blank variable for all.
Names = set[tuple[str, str]]


def words_in(*texts: str) -> Iterator[tuple[str, str]]:
    """Each name, with its dataset if it has one. Text in quotes holds none."""
    for text in texts:
        bare = re.sub(r""""[^"]*"|'[^']*'""", " ", text.upper())
        bare += "".join(f" {read}" for name, read in _UNSAID.items() if re.search(rf"\b{name}\s*\(", bare))
        yield from re.findall(r"(?:([A-Z_]\w*)\s*\.\s*)?([A-Z_]\w*)", bare)


class Blind:
    """The Study sheet's Unblinding adds datasets and variables, such as `PC, ADLB.PROLACT`."""

    def __init__(self, spec: Specification) -> None:
        self._known: Names = set()
        for dataset, name in words_in(spec.study.get("UNBLINDING", "")):
            self._known |= {(dataset, name)} if dataset else {("", name), (name, "")}
        size = -1
        while size < len(self._known):
            size = len(self._known)
            for described in spec.datasets.values():
                self._known |= {(described.name, name) for name in self._revealing(described)}

    def hides(self, dataset: str, name: str = "") -> bool:
        ways = {(dataset, ""), (dataset, name), ("", name)}
        return bool(_STANDARD.fullmatch(name)) or not self._known.isdisjoint(ways)

    def first_in(self, texts: Iterable[str], *datasets: str) -> str:
        """The first name that is hidden, where a bare one may be of any of these datasets."""
        for own, name in words_in(*texts):
            if self.hides(name) or any(self.hides(dataset, name) for dataset in ([own] if own else datasets)):
                return f"{own}.{name}".lstrip(".")
        return ""

    def _revealing(self, dataset: DatasetSpec) -> Iterator[str]:
        others = [
            *(row.source.upper() for row in dataset.records if row.source),
            *(row.source for row in dataset.events),
        ]
        scope = (dataset.name, *filter(None, [dataset.row.source]), *others)
        # Which records there are can reveal as much as their values.
        choices = [dataset.row.source, dataset.row.where]
        choices += [text for row in dataset.records for text in (row.source, row.where, row.by, row.order, row.times)]
        choices += [text for row in dataset.events for text in (row.source, row.where, row.date)]
        if self.first_in(choices, *scope):
            yield ""
        for row in dataset.records:
            if self.first_in([row.set], *scope):
                yield from re.findall(r"(\w+)\s*=(?!=)", row.set.upper())
        for one in (*dataset.variables.values(), *dataset.value_level):
            if self.first_in([one.derivation or one.predecessor or one.variable, *_conditions(one)], *scope):
                yield one.variable

    def masked(self, dataset: Dataset, name: str) -> Dataset:
        """Without the hidden variables, and by subject, since the file may be sorted by arm."""
        kept = [column for column in dataset.frame if not self.hides(name, column)]
        frame = dataset.frame[kept]
        frame = frame.sort_values(SUBJECT, kind="stable", ignore_index=True) if SUBJECT in frame else frame
        columns = {column: dataset.columns[column] for column in kept}
        return replace(dataset, frame=frame, columns=columns, special_missing={}, keys=())


def _conditions(row: Row) -> list[str]:
    return [getattr(row, name, "") for name in ("where", "where_clause")]
