"""The one shape of every result: labels, a statistic, its unrounded value and a note."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

NOT_ESTIMABLE = "not estimable"
MISSING = "(missing)"
LABELS = ("group", "reference", "term", "level", "time")
NUMBERS = ("statistic", "value", "note")


class NotEstimable(Exception):
    """The data allow no answer. The text is the reason."""


def label(level: object) -> str:
    """A level as it is typed in a cell: 54 for 54.0."""
    if isinstance(level, float):
        return MISSING if np.isnan(level) else f"{level + 0.0:.15g}"
    return "" if level is None else str(level)


class Block(NamedTuple):
    """Statistics that have the same labels."""

    labels: dict[str, Any]
    statistics: list[str]
    values: list[float]
    notes: list[str]


class Rows:
    """Collects results. A value that is not finite becomes a blank with its reason."""

    def __init__(self, blocks: Sequence[Block] = ()) -> None:
        self.blocks = list(blocks)

    def __len__(self) -> int:
        return sum(len(block.values) for block in self.blocks)

    def add(self, values: Mapping[str, Any], why: str = "", note: str = "", /, **labels: object) -> None:
        shown = {name: level if name == "time" else label(level) for name, level in labels.items()}
        reason = f"{NOT_ESTIMABLE}: {why or 'the data do not determine it'}"
        numbers = [float(value) + 0.0 if math.isfinite(value) else np.nan for value in values.values()]
        if numbers:
            notes = [reason if math.isnan(number) else note for number in numbers]
            self.blocks.append(Block(shown, list(values), numbers, notes))

    def fail(self, statistic: str, why: object, /, **labels: object) -> None:
        self.add({statistic: np.nan}, str(why), **labels)

    def add_table(self, table: pd.DataFrame, statistics: Mapping[str, Any], why: str = "", /, **labels: object) -> None:
        """Columns of statistics, for the rows of a table of labels."""
        columns = [np.broadcast_to(np.asarray(column, dtype=float), len(table)) for column in statistics.values()]
        own = {name: table[name].tolist() for name in table}
        for at, values in enumerate(np.column_stack(columns).tolist()):
            self.add(dict(zip(statistics, values, strict=True)), why, **labels, **{name: own[name][at] for name in own})

    def of_groups(self, *groups: str) -> "Rows":
        return Rows([block for block in self.blocks if block.labels.get("group", "") in groups])

    def frame(self) -> pd.DataFrame:
        blocks = self.blocks
        own = dict.fromkeys(name for block in blocks for name in block.labels if name not in (*LABELS, *NUMBERS))
        block_of_row = np.repeat(np.arange(len(blocks)), np.array([len(block.values) for block in blocks], np.intp))
        columns: dict[str, Any] = {}
        for name in (*own, *LABELS):
            each = [block.labels.get(name, np.nan if name == "time" else "") for block in blocks]
            columns[name] = (np.array(each, float) if name == "time" else pd.array(each, "str")).take(block_of_row)
        columns["statistic"] = pd.array([name for block in blocks for name in block.statistics], "str")
        columns["value"] = np.array([value for block in blocks for value in block.values], float)
        columns["note"] = pd.array([note for block in blocks for note in block.notes], "str")
        return pd.DataFrame(columns)
