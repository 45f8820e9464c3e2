"""Terms by how common they are: their order, and the threshold below which they are left out."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from cdisc.report.results import Labels, Result, Shown
from cdisc.report.templates import names_in
from cdisc.report.tree import Node

_Key = frozenset[tuple[str, str]]


def _key(labels: Labels, without: set[str]) -> _Key:
    return frozenset(item for item in labels.items() if item[0] not in without)


def _is_among(result: Result, groups: tuple[str, ...]) -> bool:
    """The groups named, or else the arms but not their pools."""
    return result.labels.get("group") in groups if groups else "pool" not in result.labels


class RowOrder:
    """The sort key of a row, as the `sort` setting asks."""

    def __init__(self) -> None:
        self._totals: dict[str, dict[tuple[str, _Key], float]] = {}

    def __call__(self, node: Node) -> tuple[Any, ...]:
        cell, keys = node.first, list[Any]()
        if cell is None:
            return ()
        for name in names_in([node.step.template]):
            sort = {cell.shown.aliases.get(key, key): ways for key, ways in cell.shown.settings.sort.items()}
            for way in sort.get(name, sort.get("terms", ()) if name in cell.shown.terms else ()):
                if way in ("count", "events"):
                    keys.append(-self._total(node, way))
                else:
                    keys.append(node.step.text.casefold() if way == "alphabetical" else node.step.rank)
        return (*keys, node.step.rank)

    def _total(self, node: Node, statistic: str) -> float:
        assert node.first
        shown, apart = node.first.shown, {"group", "reference", "pool"}
        if shown.request.row.id not in self._totals:
            totals = self._totals[shown.request.row.id] = defaultdict(float)
            for one in shown.results:
                if one.statistic in ("count", "events", "records") and _is_among(one, shown.settings.sort_by):
                    totals["count" if one.statistic == "count" else "events", _key(one.labels, apart)] += one.value
        above = names_in(each.template for each in node.first.row[: node.depth + 1])
        below = {name for name in node.first.match.labels if name not in (*above, *shown.outer)}
        return self._totals[shown.request.row.id][statistic, _key(node.first.match.labels, apart | below)]


def above_threshold(shown: Shown) -> Shown:
    """Without the innermost terms that no group has often enough, or the outer ones that are then left bare."""
    settings, terms = shown.settings, shown.terms
    if not settings.threshold or not terms:
        return shown

    def branch(result: Result, depth: int) -> tuple[str, ...]:
        return tuple(result.labels.get(name, "") for name in (*shown.outer, *terms[:depth]))

    common = [
        one
        for one in shown.results
        if one.statistic == "percent" and terms[-1] in one.labels and "level" not in one.labels
        if _is_among(one, settings.threshold_by) and one.value >= settings.threshold - 1e-9
    ]
    kept = {branch(one, depth + 1) for one in common for depth in range(len(terms))}
    depths = (sum(name in one.labels for name in terms) for one in shown.results)
    results = [one for one, depth in zip(shown.results, depths, strict=True) if not depth or branch(one, depth) in kept]
    return replace(shown, results=results)
