"""A running count over time, against its target."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cdisc.report.figures.canvas import add_legend, looks
from cdisc.report.figures.plots import Plot
from metadata.columns import Kind
from metadata.errors import CdiscError


def enrolment(plot: Plot, figure: Figure) -> None:
    axes, shown, handles, names = figure.subplots(), plot.curves[0].shown, [], [curve.name for curve in plot.curves]
    column = (shown.levels.adam.columns(shown.request.row.dataset) or {})[plot.curves[0].results[0].labels["variable"]]
    is_date = column.kind is not Kind.NUMBER
    last = max(curve.times("cumulative").max(initial=-np.inf) for curve in plot.curves)

    def placed(times: Any) -> Any:
        return np.datetime64("1960-01-01") + times.astype("timedelta64[D]") if is_date else times

    for curve, look in zip(plot.curves, looks(len(names)), strict=True):
        x, y = curve.times("cumulative"), curve.values("cumulative")
        x, y = (np.r_[x[0], x, last], np.r_[0, y, y[-1]]) if len(x) else (x, y)
        handles += axes.step(placed(x), y, where="post", **look.line)
    if target := plot.settings.target:
        try:
            planned = np.array(list(target), dtype="datetime64[D]" if is_date else float)
        except ValueError:
            example = '"2024-06-30"' if is_date else "30"
            raise CdiscError(
                f"target has a time that is not understood. Write each as in {{{example}: 100}}."
            ) from None
        order = np.argsort(planned)
        handles += axes.plot(planned[order], np.array([*target.values()])[order], color="0.6", linewidth=3, zorder=0)
        names = [*(name or "Actual" for name in names), "Target"]
    if is_date:
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(0, None)
    plot.label(axes, plot.variable, "Subjects")
    add_legend(figure, handles, names)
