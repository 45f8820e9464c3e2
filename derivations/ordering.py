"""Groups and sort order as whole numbers. Missing sorts first and is a group of its own; noise splits nothing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from derivations.noise import near
from derivations.values import Positions

# Up to so many possible codes a row, a table of them all is quicker than a sort.
_SPARSE = 8


def ranks(values: pd.Series) -> Positions:
    """0 for missing, then 1, 2, ... for the distinct values from the lowest up."""
    return ranked(values)[0]


def ranked(values: pd.Series) -> tuple[Positions, pd.Series]:
    """The ranks, and the distinct values from the lowest up."""
    codes, distinct = pd.factorize(values)
    order, steps = distinct.argsort(), np.ones(len(distinct), dtype=np.intp)
    distinct = distinct.take(order)
    if values.dtype.kind == "f":
        numbers = distinct.to_numpy()
        steps[1:] = ~near(numbers[1:], numbers[:-1])
    rank_of = np.zeros(len(distinct) + 1, dtype=np.intp)
    rank_of[order] = np.cumsum(steps)
    return rank_of[codes], pd.Series(distinct)


def renumbered(codes: Positions) -> tuple[Positions, Positions]:
    """Whole numbers from 0 up, with the gaps between them closed, and the distinct ones as they were."""
    span = group_count(codes)
    if span > _SPARSE * len(codes):
        distinct, closed = np.unique(codes, return_inverse=True)
        return closed, distinct
    used = np.zeros(span, dtype=bool)
    used[codes] = True
    distinct = np.flatnonzero(used)
    if len(distinct) == span:
        return codes, distinct
    number_of = np.empty(span, dtype=np.intp)
    number_of[distinct] = np.arange(len(distinct))
    return number_of[codes], distinct


def _sortable(key: pd.Series) -> Positions:
    """Small whole numbers that sort as the key does. Codes that were made before are such already."""
    if key.dtype == np.intp:
        codes = key.to_numpy()
        if codes.min(initial=0) >= 0 and codes.max(initial=0) <= _SPARSE * len(codes):
            return codes
    return ranks(key)


def _combined(keys: Sequence[pd.Series], size: int) -> Positions:
    """One number a row that sorts as the keys do."""
    codes, span = np.zeros(size, dtype=np.intp), 1
    for key in keys:
        rank = _sortable(key)
        levels = group_count(rank)
        if span * levels >= 2**62:
            codes, distinct = renumbered(codes)
            span = len(distinct)
        codes *= levels
        codes += rank
        span *= levels
    return codes


def group_codes(keys: Sequence[pd.Series], size: int) -> Positions:
    """Each row's group, numbered from 0 in the keys' order. With no keys there is one group."""
    return renumbered(_combined(keys, size))[0]


def sort_order(keys: Sequence[pd.Series], size: int) -> Positions:
    """The positions of the rows in the keys' order. Rows that tie stay as they are."""
    return np.argsort(_combined(keys, size), kind="stable")


def group_count(codes: Positions) -> int:
    return int(codes.max(initial=-1)) + 1


def first_rows(codes: Positions, groups: int) -> Positions:
    """The position of each group's first row, or -1 for a group with none."""
    firsts = np.full(groups, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return np.where(firsts < len(codes), firsts, -1)


class Members:
    """The rows of each group, found once for any number of joins."""

    def __init__(self, codes: Positions, groups: int) -> None:
        self.counts = np.bincount(codes, minlength=groups)
        self.starts = np.cumsum(self.counts) - self.counts
        self.rows = np.argsort(codes, kind="stable")

    def pairs(self, left: Positions) -> tuple[Positions, Positions]:
        """The position of each of these codes beside that of each row in its group."""
        matches = self.counts[left]
        shifts = np.repeat(self.starts[left] - (np.cumsum(matches) - matches), matches)
        return np.repeat(np.arange(len(left)), matches), self.rows[shifts + np.arange(len(shifts))]


def pairs(left: Positions, right: Positions) -> tuple[Positions, Positions]:
    """The positions of every left and right row that share a code: an inner join."""
    return Members(right, group_count(left)).pairs(left)
