"""Counts of subjects: frequencies, shifts, proportions and rates.

`population` is a frame with one record for each subject of the denominator, and the same group column.
"""

from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd
from scipy import stats

from cdisc.analysis.methods.curves import follow_up
from cdisc.analysis.methods.levels import codes, complete, groups, is_event, levels, numbers, tally
from cdisc.analysis.methods.registry import (
    Alpha,
    Level,
    MaybeName,
    MaybeNumeric,
    MethodError,
    Missing,
    Name,
    Numeric,
    Positive,
    method,
)
from cdisc.analysis.methods.rows import Rows, label

SUBJECT = "USUBJID"
NOBODY = "there are no subjects in the denominator"


def subject_numbers(data: pd.DataFrame) -> Any:
    """A number for each subject. Without USUBJID, each record is one."""
    return pd.factorize(data[SUBJECT])[0] if SUBJECT in data else np.arange(len(data))


def with_denominators(data: pd.DataFrame, population: pd.DataFrame, group: str | None) -> dict[Any, Any]:
    """Each group's records and its population, for the groups of either."""
    if group and group not in population:
        raise MethodError("population", f"the population has no {group}. Give it the same group column.")
    records, people = (
        dict(groups(frame, group)) if not group or levels(frame[group]) else {} for frame in (data, population)
    )
    found = {level: (records.get(level, data[:0]), people.get(level, population[:0])) for level in people | records}
    for level, (part, among) in found.items():
        strays = part[SUBJECT][~part[SUBJECT].isin(among[SUBJECT])] if SUBJECT in part and SUBJECT in among else []
        if len(strays):
            where = f"the population{f' of {label(level)}' if group else ''}"
            raise MethodError("population", f"{next(iter(strays))} has records but is not in {where}. Select alike.")
    return found


@method("allowed")
def frequency(
    data: pd.DataFrame, variable: Name, group: MaybeName = None, *, population: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Subjects at each level, as a percent of the population (`N`) and of those with a value (`n`)."""
    rows, order = Rows(), levels(data[variable])
    for level, (part, among) in with_denominators(data, data if population is None else population, group).items():
        size, position = len(np.unique(subject_numbers(among))), codes(part[variable], order)
        known = pd.DataFrame({"subject": subject_numbers(part), "level": position})[position >= 0]
        n, count = known["subject"].nunique(), np.bincount(known.drop_duplicates()["level"], minlength=len(order))
        note = "some subjects are counted at several levels" if count.sum() > n else ""
        rows.add({"N": size, "n": n, "missing": size - n}, "", note, group=level)
        rows.add({"percent_with_value": np.divide(100 * n, size)}, NOBODY, group=level)
        statistics = {"count": count, "percent": 100 * count / size, "percent_of_n": 100 * count / n}
        statistics["records"] = np.bincount(known["level"], minlength=len(order))
        rows.add_table(pd.DataFrame({"level": [*map(label, order)]}), statistics, NOBODY, group=level)
    return rows.frame()


@method()
def shift(data: pd.DataFrame, variable: Name, group: MaybeName = None, *, baseline: Name = "BNRIND") -> pd.DataFrame:
    """Subjects by their level at baseline and later, as a percent of those with both and of their baseline's."""
    rows = Rows()
    after = list(dict.fromkeys([*levels(data[variable]), *levels(data[baseline])]))
    before = list(dict.fromkeys([*levels(data[baseline]), *after]))
    cells = pd.DataFrame(
        list(product(map(label, before), map(label, after))), columns=[baseline, "level"], dtype=object
    )
    for level, part in groups(data, group):
        was, now = codes(part[baseline], before), codes(part[variable], after)
        used = np.flatnonzero((was >= 0) & (now >= 0))
        counts = tally((len(before), len(after)), was[used], now[used])
        at_baseline = counts.sum(axis=1).repeat(len(after))
        statistics = {"count": counts.ravel(), "percent": 100 * counts.ravel() / len(used), "n_baseline": at_baseline}
        statistics["percent_of_baseline"] = 100 * counts.ravel() / at_baseline
        rows.add({"n": len(used), "missing": len(part) - len(used)}, group=level)
        rows.add_table(cells, statistics, NOBODY, group=level)
    return rows.frame()


@method()
def proportion(
    data: pd.DataFrame,
    variable: Name,
    group: MaybeName = None,
    *,
    event: Level = "Y",
    missing: Missing = "exclude",
    alpha: Alpha = 0.05,
) -> pd.DataFrame:
    """The share of records with the event, from 0 to 1, with Clopper-Pearson limits."""
    rows, seen = Rows(), {*map(label, levels(data[variable]))}
    is_odd = label(event) not in seen and not seen <= {"N", "0"}
    note = f"{variable} is never {label(event)}" if is_odd else ""
    for level, part in groups(data, group):
        blank = int(part[variable].isna().sum())
        count, n = int(is_event(part[variable], event).sum()), len(part) - blank * (missing == "exclude")
        lower, upper = stats.binomtest(count, n).proportion_ci(1 - alpha) if n else (np.nan, np.nan)
        values = {"count": count, "n": n, "missing": blank, "proportion": np.divide(count, n)}
        rows.add(values | {"lower": lower, "upper": upper}, "there are no values", note, group=level, level=event)
    return rows.frame()


@method()
def rate(
    data: pd.DataFrame,
    variable: Numeric,
    group: MaybeName = None,
    *,
    exposure: MaybeNumeric = None,
    censor: Annotated[str, "column"] = "CNSR",
    per: Positive = 100,
    time_unit: Positive = 365.25,
    alpha: Alpha = 0.05,
) -> pd.DataFrame:
    """Events `per` so many `time_unit`s, with exact Poisson limits: by default per 100 years, from days.

    With `exposure`, the variable is a count of events. Without, it is a time to one event.
    """
    if exposure is None and censor not in data:
        raise MethodError("exposure", f"there is no {censor}. For a count, name its time as exposure=VARIABLE.")
    rows = Rows()
    for level, part in groups(data, group):
        used = complete(part, variable, exposure or censor)
        if exposure:
            time, events = numbers(used[exposure]), numbers(used[variable])
            if (time < 0).any() or (events < 0).any() or (events % 1).any():
                raise MethodError("variable", f"{variable} must be whole, and it and {exposure} 0 or more. Check them.")
        else:
            time, events = follow_up(used, variable, censor)
        count, total = events.sum(), time.sum() / time_unit
        lower, upper = stats.gamma.ppf(alpha / 2, count) if count else 0, stats.gamma.isf(alpha / 2, count + 1)
        rates = {name: per * value / total for name, value in (("rate", count), ("lower", lower), ("upper", upper))}
        values = {"n": len(used), "missing": len(part) - len(used), "events": count, "person_time": total}
        rows.add(values | rates, "there is no time at risk", group=level)
    return rows.frame()
