"""The displays that one row of the Outputs sheet stands for."""

from collections.abc import Sequence

from cdisc.analysis.outputs import HEADER_N, REPEATS
from cdisc.report.outputs import Output
from cdisc.report.results import Labels, Shown
from cdisc.report.templates import names_in, path


def repetitions(output: Output, analyses: Sequence[Shown]) -> list[Labels]:
    """The labels that each is about, in order. With one display and no Repeat, there are none."""
    names = [name.lower() if name in REPEATS else analyses[0].aliases.get(name, name) for name in output.row.repeat]
    if len(output.populations) > 1 and "population" not in placed_labels(output):
        names.insert(0, "population")
    names = list(
        dict.fromkeys(each for name in names for each in ([name, "subgroup_level"] if name == "subgroup" else [name]))
    )
    found: dict[tuple[str, ...], tuple[float, ...]] = {}
    for shown in analyses:
        for result in shown.results:
            key = tuple(result.labels.get(name, "") for name in names)
            is_whole = all(level or name.startswith("subgroup") for name, level in zip(names, key, strict=True))
            if key not in found and is_whole and result.statistic != HEADER_N:
                found[key] = tuple(_rank(output, shown, name, result.labels) for name in names)
    return [dict(zip(names, key, strict=True)) for key in sorted(found, key=found.__getitem__)] or [{}]


def _rank(output: Output, shown: Shown, name: str, labels: Labels) -> float:
    listed = {
        "population": [*output.populations, *shown.request.common.population],
        "variable": [*shown.request.row.variable],
    }
    return listed[name].index(labels[name]) if labels.get(name) in listed.get(name, ()) else shown.rank(name, labels)


def placed_labels(output: Output) -> list[str]:
    steps = [*path(output.row.columns), *(parts for one in output.requests for parts in path(one.row.label))]
    return names_in(
        [*steps, *(parts for lines in output.lines.values() for line in lines for parts in (*line.row, *line.column))]
    )
