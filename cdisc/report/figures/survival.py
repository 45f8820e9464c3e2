"""Kaplan-Meier curves, the plots of a life table, and Schoenfeld residuals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cdisc.report.figures.canvas import add_legend, add_numbers, looks, with_numbers
from cdisc.report.figures.plots import Curve, Plot
from derivations.values import Floats


def _ticks(plot: Plot, last: float) -> list[float]:
    asked = plot.settings.x_ticks or plot.curves[0].shown.request.calls[0].get("times")
    if asked:
        return sorted({*asked} if plot.settings.x_ticks else {0.0, *asked})
    return [tick for tick in MaxNLocator(10, steps=[1, 2, 3, 5, 10]).tick_values(0, last or 1) if 0 <= tick <= last]


def kaplan_meier(plot: Plot, figure: Figure) -> None:
    settings, handles, at_risk = plot.settings, [], []
    axes, below = with_numbers(figure, [curve.name for curve in plot.curves])
    last = max(curve.times("curve_survival").max(initial=0) for curve in plot.curves)
    ticks = _ticks(plot, last)

    def heights(curve: Curve, statistic: str) -> Floats:
        return 1 - np.r_[1, curve.values(statistic)] if settings.failure else np.r_[1, curve.values(statistic)]

    for curve, look in zip(plot.curves, looks(len(plot.curves)), strict=True):
        x, y = np.r_[0, curve.times("curve_survival")], heights(curve, "curve_survival")
        handles += axes.step(x, y, where="post", **look.line)
        is_censored = np.r_[False, curve.values("curve_censored") > 0]
        axes.plot(x[is_censored], y[is_censored], "|", color=look.color, markersize=7, markeredgewidth=0.8)
        if settings.limits:
            lower, upper = (heights(curve, f"curve_survival_{end}") for end in ("lower", "upper"))
            # As steps written out, so that a band runs up to a time at which it is not estimable.
            axes.fill_between(
                x.repeat(2)[1:], lower.repeat(2)[:-1], upper.repeat(2)[:-1], color=look.color, alpha=0.12, linewidth=0
            )
        # Those at risk at a tick are those at risk at the first time that is not before it.
        counts = np.r_[curve.values("curve_at_risk"), 0][np.searchsorted(x[1:], ticks)]
        at_risk.append((curve.name, [(tick, f"{count:.0f}") for tick, count in zip(ticks, counts, strict=True)]))
    end = max(last, *ticks, 1e-9)
    axes.set(xticks=ticks, xlim=(-0.02 * end, 1.02 * end), ylim=(-0.02, 1.03))
    plot.label(axes, "Time", "Probability of an event" if settings.failure else "Probability of no event")
    add_legend(figure, handles, [curve.name for curve in plot.curves])
    add_numbers(below, axes, "Number at risk", at_risk)


def actuarial(plot: Plot, figure: Figure, *, as_log: bool = False) -> None:
    """Survival at the start of each interval."""
    axes, handles = figure.subplots(), []
    for curve, look in zip(plot.curves, looks(len(plot.curves)), strict=True):
        y = curve.values("survival")
        y = -np.log(np.where(y > 0, y, np.nan)) if as_log else y
        handles += axes.plot(curve.times("survival"), y, marker=look.marker, markersize=4, **look.line)
    axes.set_ylim(0, None if as_log else 1.03)
    _finish(plot, figure, handles, "Minus the log of survival" if as_log else "Probability of no event")


def hazard(plot: Plot, figure: Figure) -> None:
    """At the middle of each interval that has an end."""
    axes, handles = figure.subplots(), []
    for curve, look in zip(plot.curves, looks(len(plot.curves)), strict=True):
        starts, y = curve.times("hazard"), curve.values("hazard")[:-1]
        handles += axes.plot((starts[:-1] + starts[1:]) / 2, y, marker=look.marker, markersize=4, **look.line)
    axes.set(xlim=(0, None), ylim=(0, None))
    _finish(plot, figure, handles, "Hazard")


def residuals(plot: Plot, figure: Figure) -> None:
    axes, (curve,) = figure.subplots(), plot.curves
    x, order = curve.times("schoenfeld_weighted"), np.argsort(curve.times("schoenfeld_smooth"))
    axes.axhline(0, color="0.6", linewidth=0.7)
    axes.plot(x, curve.values("schoenfeld_weighted"), "o", color="0.35", markersize=3.5, fillstyle="none")
    limits = (curve.values(f"schoenfeld_smooth_{end}")[order] for end in ("lower", "upper"))
    axes.fill_between(x[order], next(limits), next(limits), color="0.85", linewidth=0, zorder=0)
    axes.plot(x[order], curve.values("schoenfeld_smooth")[order], color="black", linewidth=1.8)
    _finish(plot, figure, [], "Weighted Schoenfeld residual")


def _finish(plot: Plot, figure: Figure, handles: Sequence[object], y: str) -> None:
    if plot.settings.x_ticks:
        figure.axes[0].set_xticks(plot.settings.x_ticks)
    plot.label(figure.axes[0], "Time", y)
    add_legend(figure, handles, [curve.name for curve in plot.curves][: len(handles)])
