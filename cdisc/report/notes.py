"""The footnotes that the results themselves call for: what is not estimable, what fell back, and what is left out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from cdisc.analysis.methods.rows import NOT_ESTIMABLE, label
from cdisc.analysis.outputs import HEADER_N
from cdisc.report.results import Result, Shown
from cdisc.report.settings import Settings
from cdisc.report.templates import filled, path

_MOST_NAMED = 6
_TESTS = {
    "anova": "the F test of a one-way analysis of variance",
    "chisq": "Pearson's chi-square test",
    "cmh": "the Cochran-Mantel-Haenszel test of general association",
    "fisher": "Fisher's exact test",
    "incidence": "Fisher's exact test",
    "ttest": "the t test",
    "wilcoxon": "a rank test (Wilcoxon, Kruskal-Wallis for more than two groups, van Elteren with strata)",
}


def not_estimable(printed: Iterable[Result], settings: Settings) -> list[str]:
    reasons = dict.fromkeys(one.note.removeprefix(f"{NOT_ESTIMABLE}: ") for one in printed if math.isnan(one.value))
    return (
        [f"{settings.not_estimable}: {NOT_ESTIMABLE} ({'; '.join(reasons)})."]
        if reasons and settings.not_estimable
        else []
    )


def name_of(shown: Shown) -> str:
    """Its Label without the parts that vary, or else its ID, which the source line has too."""
    steps = (filled(parts, lambda _: "").strip() for parts in path(shown.request.row.label))
    return ", ".join(filter(None, steps)) or shown.request.row.id


def cautions(analyses: Sequence[Shown]) -> list[str]:
    """Each note on a number, printed or not, and the runs that it is about unless that is all of them."""
    lines = []
    for shown in analyses:
        results = [one for one in shown.results if one.statistic != HEADER_N]
        names = [name for name in (*shown.outer, "pool") if len({one.labels.get(name) for one in results}) > 1]
        runs = {tuple(one.labels.get(name) for name in names): one for one in results}
        noted: dict[str, dict[str, None]] = defaultdict(dict)
        for one in results:
            if one.note and not math.isnan(one.value):
                noted[one.note][shown.about(one.labels, names)] = None
        for note, where in noted.items():
            more = f"; and {len(where) - _MOST_NAMED} more" * (len(where) > _MOST_NAMED)
            some = f"{'; '.join([*where][:_MOST_NAMED])}{more}" * (len(where) < len(runs))
            is_named = len(analyses) > 1 and (shown.request.row.label or not some or "variable" not in names)
            lines.append(f"{', '.join(filter(None, (name_of(shown) * bool(is_named), some))) or 'Note'}: {note}.")
    return lines


def failures(analyses: Sequence[Shown]) -> list[str]:
    """For a figure, which has no row in which to say that a fit failed."""
    return [
        f"{name_of(shown)} ({shown.about(one.labels, shown.outer)}): {one.note}."
        for shown in analyses
        for one in shown.results
        if one.statistic == shown.request.method.name and math.isnan(one.value)
    ]


def tests_named(analyses: Sequence[Shown]) -> list[str]:
    """For an output with no footnotes of its own, since a bare p-value says too little."""
    tests: dict[str, list[str]] = defaultdict(list)
    for shown in analyses:
        if shown.request.method.name in _TESTS and any(one.statistic == "p" for one in shown.results):
            tests[_TESTS[shown.request.method.name]].append(name_of(shown))
    return [
        f"p-values{f' of {ids}' * (len(tests) > 1)} are from {test}."
        for test, names in tests.items()
        for ids in [", ".join(names)]
    ]


def threshold(analyses: Sequence[Shown], settings: Settings) -> list[str]:
    if not settings.threshold or not any(shown.terms for shown in analyses):
        return []
    groups = " or ".join(settings.threshold_by) or "any group"
    return [
        f"Only terms with at least {label(settings.threshold)}% in {groups} are shown. "
        "The lines above them count all terms."
    ]
