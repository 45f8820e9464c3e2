"""One row of the Analyses sheet, run for each variable, population, subgroup, By level and pool."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cdisc.analysis.adam import Adam
from cdisc.analysis.denominators import members
from cdisc.analysis.methods.levels import codes, complete, find, levels, present, stratum_numbers, texts
from cdisc.analysis.methods.mmrm import refuse_repeats
from cdisc.analysis.methods.registry import MethodError
from cdisc.analysis.methods.rows import MISSING, Rows, label
from cdisc.analysis.requests import Request
from cdisc.analysis.selecting import Selection, Selector
from derivations.cells.names import SUBJECT
from metadata.errors import Problem


@dataclass(frozen=True)
class _Slice:
    labels: dict[str, str]
    frame: pd.DataFrame
    subjects: pd.DataFrame | None

    def of_members(self, adam: Adam, dataset: str, name: str, **labels: str) -> "_Slice":
        chosen = members(adam, dataset, name)
        frame = self.frame[adam.records_of(dataset, chosen)[self.frame.index]]
        subjects = None if self.subjects is None else self.subjects[chosen[self.subjects.index]]
        return _Slice(self.labels | labels, frame, subjects)

    def at(self, values: dict[str, Any], frame: pd.DataFrame, /, **labels: str) -> "_Slice":
        """The denominator narrows too, by the variables that are about subjects."""
        subjects = self.subjects
        for name, level in values.items():
            if subjects is not None and name in subjects:
                subjects = subjects[subjects[name].isna() if pd.isna(level) else subjects[name] == level]
        return _Slice(self.labels | labels, frame, subjects)


def results_of(adam: Adam, request: Request, warnings: list[Problem]) -> pd.DataFrame:
    row, parts, labels = request.row, list[Rows](), list[dict[str, str]]()
    for asked in request.calls:
        selection = Selector(adam, request, asked).selection()
        call = _with_reference(request, asked, selection.frame)
        variable = call.get("variable", ())
        named = {"variable": variable if isinstance(variable, str) else ", ".join(variable)}
        factors = [name for name in selection.frame.select_dtypes("category") if name not in selection.declared]
        for part in _slices(adam, request, selection):
            try:
                _check_repeats(request, call, part.frame, selection)
                for pool, results in _pooled(request, call, part, selection, factors):
                    parts.append(results)
                    labels.append(named | part.labels | {"pool": pool})
            except MethodError as error:
                where = ", ".join(f"{name} {level}" for name, level in part.labels.items())
                raise MethodError(error.argument, f"at {where}, {error}" if where else str(error)) from None
        warnings += [Problem(request.place(argument), message, "warning") for argument, message in selection.warnings]
    each = pd.DataFrame(labels, dtype="str").iloc[np.repeat(np.arange(len(parts)), [*map(len, parts)])]
    whole = Rows([block for rows in parts for block in rows.blocks]).frame()
    whole = whole.assign(**{name: each[name].array for name in each})
    return whole.assign(analysis=row.id, output=row.output, method=row.method, dataset=row.dataset)


def _with_reference(request: Request, call: dict[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    """Settle the reference once, so that it cannot change in a slice that lacks it."""
    group = request.row.group
    if "reference" in call:
        return call | {"reference": find(call["reference"], levels(frame[group]), "reference", group)}
    always_pairs = "covariates" in request.method.parameters or request.method.name == "ttest"
    seen = present(frame[group]) if group and request.compares and "reference" in request.method.parameters else []
    if seen and (always_pairs or len(seen) == 2 or request.common.pool or call.get("pairs") == "all"):
        return call | {"reference": seen[-1]}
    return call


def _slices(adam: Adam, request: Request, selection: Selection) -> Iterator[_Slice]:
    dataset, common, by = request.row.dataset, request.common, list(request.row.by)
    everyone = _Slice({}, _plain(selection.frame), None if selection.subjects is None else _plain(selection.subjects))
    for population in [everyone.of_members(adam, dataset, name, population=name) for name in common.population] or [
        everyone
    ]:
        subgroups = [] if common.only_subgroups else [population]
        for name in common.subgroups:
            if name in adam.spec.populations:
                subgroups.append(population.of_members(adam, dataset, name, subgroup=name))
                continue
            for level in levels(values := population.frame[name]):
                frame = population.frame[values == level]
                subgroups.append(population.at({name: level}, frame, subgroup=name, subgroup_level=label(level)))
        for subgroup in subgroups:
            for key, frame in _by_levels(subgroup, by, {SUBJECT, "CNSR", request.calls[0].get("censor", "")}):
                values = dict(zip(by, key, strict=False))
                shown = {name: MISSING if pd.isna(level) else label(level) for name, level in values.items()}
                yield subgroup.at(values, frame, **shown)


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """With names, subjects and levels as Python's text, since Arrow's would be converted in every slice."""
    plain = frame.set_axis(frame.columns.astype(object), axis="columns")
    for name, dtype in frame.dtypes.items():
        if name == SUBJECT and dtype == "str":
            plain[name] = pd.Series(texts(frame[name]), frame.index, dtype=object)
        elif isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype == "str":
            named = _with_levels(tuple(dtype.categories.tolist()))
            plain[name] = pd.Categorical.from_codes(frame[name].array.codes, dtype=named, validate=False)
    return plain


def _by_levels(part: _Slice, by: list[str], kept: set[str]) -> list[tuple[Any, pd.DataFrame]]:
    """The combinations that occur. Where all are about subjects, that is among the denominator's."""
    if by and part.subjects is not None and set(by) <= set(part.subjects.columns):
        people = part.subjects.groupby(by, observed=True, dropna=False)
        found = [(key, part.frame[part.frame[SUBJECT].isin(subjects[SUBJECT])]) for key, subjects in people]
    else:
        found = _split(part.frame, by, kept) if by and len(part.frame) else []
    return found or [((), part.frame)]


def _split(frame: pd.DataFrame, by: list[str], kept: set[str]) -> list[tuple[Any, pd.DataFrame]]:
    """The method has no use for the By columns, and each column costs time in every slice, so only `kept` stay."""
    number = stratum_numbers(frame, by)
    order = np.argsort(number, kind="stable")
    starts = np.unique(number[order], return_index=True)[1]
    rest = frame.iloc[order, [name in kept or name not in by for name in frame.columns]]
    keys = zip(*(frame[name].array[order[starts]] for name in by), strict=True)
    return [(key, rest.iloc[slice(*ends)]) for key, ends in zip(keys, pairwise([*starts, len(order)]), strict=True)]


def _check_repeats(request: Request, call: dict[str, Any], frame: pd.DataFrame, selection: Selection) -> None:
    method, group = request.method, request.row.group
    if method.repeats == "allowed" or request.common.independent or SUBJECT not in frame or _is_unique(frame[SUBJECT]):
        return
    # A subject may be in several groups that are only described, as in a crossover.
    keys = [SUBJECT, *([group] if group and not request.compares else [])]
    used = frame if call.get("missing") == "nonevent" else complete(frame, call["variable"], *keys)
    if method.repeats == "refused":
        refuse_repeats(used, keys, " or visit in By. If records are the units, add independent=True")
    elif not any("several records" in message for _, message in selection.warnings) and used.duplicated(keys).any():
        who = used[SUBJECT][used.duplicated(keys)].iloc[0]
        advice = "Select one, or add independent=True to confirm it."
        selection.warnings.append(("where", f"n counts records, and {who} has several records. {advice}"))


def _is_unique(values: pd.Series) -> bool:
    return len(set(values.values.tolist())) == len(values) if values.dtype == object else values.is_unique


def _pooled(
    request: Request, call: dict[str, Any], part: _Slice, selection: Selection, factors: list[str]
) -> Iterator[tuple[str, Rows]]:
    """The analysis as it stands, and again with each pool as one group. `factors` keep only the levels that occur."""
    group, frame = request.row.group, part.frame
    for name in factors:
        if name != group and name in frame and len(present(values := frame[name])) < len(values.dtype.categories):
            frame = frame.assign(**{name: values.cat.remove_unused_categories()})

    def run(records: pd.DataFrame, subjects: pd.DataFrame | None, arguments: dict[str, Any]) -> Rows:
        return request.method.rows(records, **arguments, **({} if subjects is None else {"population": subjects}))

    yield "", run(frame, part.subjects, call)
    if not request.common.pool and not request.common.total:
        return
    order = levels(frame[group])
    pools = {
        name: [find(level, order, "pool", group) for level in pooled] for name, pooled in request.common.pool.items()
    }
    for name, pooled in (pools | ({"Total": order} if request.common.total else {})).items():
        if name in map(label, order):
            raise MethodError("pool", f"{name} is already a level of {group}. Give the pool another name.")
        if name in pools and call.get("reference") in pooled:
            raise MethodError(
                "pool", f"{name} holds the reference, {label(call['reference'])}. Name another Reference."
            )
        renamed = [name if level in pooled else label(level) for level in order]
        records, subjects = (None if each is None else _merged(each, group, renamed) for each in (frame, part.subjects))
        _check_repeats(request, call, records, selection)
        unfit = ("contrasts",) if name in pools else ("contrasts", "reference")
        results = run(records, subjects, {key: value for key, value in call.items() if key not in unfit})
        # A model is fitted anew, so all of its results are. Other methods would only repeat the other groups'.
        is_new = "covariates" in request.method.parameters or request.method.name == "anova"
        yield name, results if is_new else results.of_groups(name, "")


def _merged(frame: pd.DataFrame, group: str, renamed: list[str]) -> pd.DataFrame:
    values, names = frame[group], tuple(dict.fromkeys(renamed))
    places = np.array([*map(names.index, renamed), -1])[codes(values, levels(values))]
    merged = frame.copy(deep=False)
    merged[group] = pd.Categorical.from_codes(places, dtype=_with_levels(names), validate=False)
    return merged


@lru_cache(maxsize=64)
def _with_levels(names: tuple[str, ...]) -> pd.CategoricalDtype:
    """Every slice asks for the same, and it is slow to make."""
    return pd.CategoricalDtype(pd.Index(names, dtype=object))
