"""Rank tests: Wilcoxon, Kruskal-Wallis and, within strata, van Elteren."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from cdisc.analysis.methods.inference import prefixed, quantile, score_test
from cdisc.analysis.methods.levels import (
    codes,
    has_all,
    levels,
    numbers,
    renumbered,
    require_arms,
    strata_note,
    stratum_numbers,
    subset_positions,
    tally,
)
from cdisc.analysis.methods.registry import Alpha, Level, MethodError, Name, Names, Numeric, Pairs, method
from cdisc.analysis.methods.rows import NotEstimable, Rows
from derivations.values import Floats, Positions

_MOST_DIFFERENCES = 50_000_000


@method()
def wilcoxon(
    data: pd.DataFrame,
    variable: Numeric,
    group: Name,
    reference: Level | None = None,
    strata: Names = (),
    *,
    fallback: Names = (),
    lacking: Literal["keep", "skip"] = "keep",
    fuzz: bool = False,
    pairs: Pairs = "reference",
    alpha: Alpha = 0.05,
) -> Rows:
    """The rank-sum test of pairs, and Kruskal-Wallis of all groups. With strata, van Elteren's test.

    If a stratum lacks one of the groups compared, the `fallback` strata are used. If one of those does too, the test
    is run all the same or, with `lacking="skip"`, not at all.
    `fuzz=True` ties values that differ only by binary noise, which SAS ranks apart.
    """
    if fallback and not strata:
        raise MethodError("fallback", "there are no Strata to fall back from. Fill them in.")
    rows, groups, values = Rows(), data[group], numbers(data[variable])
    usable = has_all(data, variable, group, *strata, *fallback)
    main, spare = stratum_numbers(data, strata), stratum_numbers(data, fallback)
    for labels, order, used in subset_positions(groups, reference, pairs, usable):
        try:
            y, arm = values[used], codes(groups, order)[used]
            require_arms(arm, order)
            rounded = np.round(y, 10)
            ranked = rounded if fuzz else y
            stratum, fell_back = renumbered(main[used]), ""
            if fallback and not _counts(arm, stratum).all():
                stratum = renumbered(spare[used])
                fell_back = f"a stratum lacks a group, so the test is stratified only by {' and '.join(fallback)}"
            if lacking == "skip" and not _counts(arm, stratum).all():
                raise NotEstimable("a stratum lacks a group, so the test is not run")
            test, note = _rank_test(ranked, arm, stratum)
            note = f"{fell_back}, and a stratum still lacks one" if fell_back and note else fell_back or note
            if not note and len(set(rounded.tolist())) < len(set(ranked.tolist())):
                note = "values that differ only by binary noise are ranked apart. fuzz=True ties them"
            if len(order) == 2 and not strata:
                first = arm == order.index(min(order, key=levels(groups).index))
                test = prefixed("kruskal_wallis", test) | _two_samples(ranked, arm, first, alpha)
            why = "there are too few or too many values for the Hodges-Lehmann limits"
            rows.add({"n": len(used), **test}, why, note, **labels)
        except NotEstimable as reason:
            rows.fail("p", reason, **labels)
    return rows


def _ranks(y: Floats, stratum: Positions) -> Floats:
    """Within each stratum, from 1. Ties share their mean rank."""
    keys = stratum * len(y) + renumbered(y)
    ordered = np.sort(keys)
    before, through = ordered.searchsorted(keys), ordered.searchsorted(keys, "right")
    return (before + through + 1) / 2 - ordered.searchsorted(stratum * len(y))


def _counts(arm: Positions, stratum: Positions) -> Floats:
    return tally((stratum.max() + 1, arm.max() + 1), stratum, arm)


def _rank_test(y: Floats, arm: Positions, stratum: Positions) -> tuple[dict[str, float], str]:
    sizes = np.bincount(stratum)
    scores = _ranks(y, stratum) / (sizes[stratum] + 1) - 0.5
    counts = _counts(arm, stratum)
    weight = np.bincount(stratum, scores**2) / np.maximum(sizes - 1, 1)
    variance = np.diag(weight @ counts) - (counts.T * weight / sizes) @ counts
    test = score_test(
        np.bincount(arm, scores)[:-1].astype(float), variance[:-1, :-1], "the ranks do not vary between the groups"
    )
    return test, strata_note(counts)


def _two_samples(y: Floats, arm: Positions, first: Any, alpha: float) -> dict[str, float]:
    ranks, n = _ranks(y, np.zeros_like(arm)), len(y)
    smaller = first if 2 * first.sum() <= n else ~first
    total, expected = ranks[smaller].sum(), smaller.sum() * (n + 1) / 2
    products = int(smaller.sum()) * int((~smaller).sum())
    sd = np.sqrt(products / n * ranks.var(ddof=1))
    z = (total - expected - np.sign(total - expected) / 2) / sd
    shifts = [np.nan] * 3
    if products <= _MOST_DIFFERENCES:
        differences = np.sort(np.subtract.outer(y[arm == 0], y[arm == 1]).ravel())
        rank = int(np.floor(products / 2 - quantile(alpha) * sd))
        limits = [differences[rank - 1], differences[-rank]] if rank > 0 else [np.nan] * 2
        shifts = [np.median(differences), *limits]
    return {
        "rank_sum": total,
        "rank_sum_expected": expected,
        "rank_sum_sd": sd,
        "z": z,
        "p": 2 * scipy.special.ndtr(-abs(z)),
        "p_one_sided": scipy.special.ndtr(-abs(z)),
        "p_t_approximation": 2 * scipy.special.stdtr(n - 1, -abs(z)),
        **dict(zip(("hodges_lehmann", "hodges_lehmann_lower", "hodges_lehmann_upper"), shifts, strict=True)),
    }
