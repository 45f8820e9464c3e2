"""The records and the subjects that one call of a method is about, with their levels in order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from cdisc.analysis.adam import Adam, parts_about
from cdisc.analysis.denominators import denominator, members
from cdisc.analysis.methods.levels import codes, find
from cdisc.analysis.methods.registry import MethodError, check_column
from cdisc.analysis.methods.rows import label
from cdisc.analysis.ordering import declared, in_order, twin_of
from cdisc.analysis.requests import Request
from cdisc.files import Dataset
from derivations.cells.names import SUBJECT
from derivations.values import Mask, as_text
from metadata.columns import Kind
from metadata.errors import counted, suggest

# Arguments whose variables have levels even when they are numbers.
_FACTORS = ("variable", "group", "visit", "classes", "worst", "baseline", "by", "subgroups")
_IDENTIFIERS = ("subject", "random", "frailty")
# Where a blank would take a record out of a test or a model.
_NEEDS_BOTH_VALUES = ("variable", "group", "strata", "fallback", "covariates", "subgroups")
# What SDTM calls a subject with no arm. These are groups only if declared, selected, or in a population's Total.
_NO_ARMS = ("SCREEN FAILURE", "SCRNFAIL", "NOT ASSIGNED", "NOTASSGN", "NOT TREATED", "ASSIGNED, NOT TREATED")


@dataclass
class Selection:
    """`frame` has the records that pass Where. `subjects` is ADSL's part in a method that counts a population."""

    frame: pd.DataFrame
    subjects: pd.DataFrame | None = None
    # The variables whose levels are declared, and so are shown without records.
    declared: set[str] = field(default_factory=set)
    warnings: list[tuple[str, str]] = field(default_factory=list)


def categorical(values: pd.Series, order: list[Any]) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(codes(values, order), order), values.index, name=values.name)


class Selector:
    def __init__(self, adam: Adam, request: Request, call: Mapping[str, Any]) -> None:
        self.adam, self.request, self.call, self.row = adam, request, call, request.row
        self.dataset = request.row.dataset
        self.uses = [*request.method.variables(call), *(("by", name, False) for name in self.row.by)]
        self.uses += [
            ("subgroups", name, False) for name in request.common.subgroups if name not in adam.spec.populations
        ]
        self.warnings: list[tuple[str, str]] = []

    def checked(self) -> tuple[pd.DataFrame, Mask]:
        """The whole dataset's columns in use and the records that pass Where, once every name is known."""
        self.adam.dataset(self.dataset)
        columns = self.adam.columns(self.dataset) or {}
        for argument, name, _ in self.uses:
            if name not in columns:
                is_default = argument not in (*self.call, "by", "subgroups")
                advice = (
                    f" Name the one meant as {argument}=VARIABLE."
                    if is_default
                    else suggest(name, columns) or " Name another."
                )
                raise MethodError(argument, f"{self.dataset} has no variable {name}.{advice}")
        extra = [name for name in (SUBJECT, self.call.get("censor", "CNSR")) if name in columns]
        frame = self.adam.read(self.dataset, list(dict.fromkeys([*(name for _, name, _ in self.uses), *extra])))
        for use in self.uses:
            check_column(frame, *use)
        common = self.request.common
        for name in (*common.population, *(name for name in common.subgroups if name in self.adam.spec.populations)):
            members(self.adam, self.dataset, name)
        said: list[str] = []
        chosen = self.adam.holds(self.dataset, self.row.where, said)
        self.warnings += [("where", message) for message in said]
        return frame, chosen

    def selection(self) -> Selection:
        whole, chosen = self.checked()
        if not chosen.any() and not self.request.common.may_be_empty:
            self.warnings.append(
                ("where", "it selects no records. Check its values and their letter case, or add may_be_empty=True.")
            )
        chosen = chosen & self._in_a_population(whole)
        subjects = None
        if self.request.has_denominator:
            names = [name for argument, name, _ in self.uses if argument in ("by", "subgroups")]
            names.append(self.call.get("exposure", ""))
            subjects = denominator(self.adam, self.request, whole[chosen], names, self.warnings)
        frames = [whole] if subjects is None else [whole, subjects]
        self._fill_flags(frames)
        self._check_event(whole)
        selection = Selection(whole[chosen], subjects, warnings=self.warnings)
        marks = self.request.method.marks
        numeric = {name for argument, name, is_numeric in self.uses if is_numeric or "continuous" in marks(argument)}
        for name, argument in {name: argument for argument, name, _ in reversed(self.uses)}.items():
            is_factor = argument in _FACTORS or whole[name].dtype == "str"
            if is_factor and name not in numeric and argument not in _IDENTIFIERS and name != SUBJECT:
                for frame in (frame for frame in frames if name in frame and frame[name].dtype.kind in "Mm"):
                    frame[name] = as_text(frame[name]).array
                order = self._levels(argument, name, whole, chosen, subjects)
                selection.frame[name] = categorical(whole[name][chosen], order)
                if subjects is not None and name in subjects:
                    subjects[name] = categorical(subjects[name], order)
                selection.declared |= {name} if declared(self.adam, self.dataset, name) else set()
        if self.row.group and (blank := int(selection.frame[self.row.group].isna().sum())):
            self.warnings.append(
                ("group", f"{self.row.group} is blank on {counted(blank, 'record')}, which are left out.")
            )
        return selection

    def _in_a_population(self, whole: pd.DataFrame) -> Mask:
        adam, populations = self.adam, self.request.common.population
        if (
            adam.subject_level(self.dataset)
            and (strays := whole[SUBJECT][adam.in_adsl(self.dataset) < 0].unique()).size
        ):
            who = f"{counted(len(strays), 'subject')} of {self.dataset}, such as {label(strays[0])}"
            self.warnings.append(
                ("dataset", f"ADSL lacks {who}. They are in no population, and its variables are blank.")
            )
        if not populations:
            return np.ones(len(whole), dtype=bool)
        return adam.records_of(self.dataset, self._members())

    def _fill_flags(self, frames: list[pd.DataFrame]) -> None:
        """ADaM has flags of Y or blank, where blank means no. Left out as missing, all the rest would be Y."""
        is_counted = self.request.method.name in ("frequency", "incidence", "shift")
        for argument, name, _ in self.uses:
            values = frames[0][name]
            is_flag = argument in _NEEDS_BOTH_VALUES and name.endswith("FL") and values.dtype == "str"
            keeps_blanks = argument == "variable" and (is_counted or "missing" in self.call)
            has_blanks = any(frame[name].isna().any() for frame in frames if name in frame)
            if is_flag and not keeps_blanks and has_blanks and values.dropna().eq("Y").all():
                for frame in (frame for frame in frames if name in frame):
                    frame[name] = frame[name].fillna("N")
                self.warnings.append((argument, f"{name} is only ever Y or blank, so blank is taken as N."))

    def _check_event(self, whole: pd.DataFrame) -> None:
        parameter = self.request.method.parameters.get("event")
        event = self.call.get("event", parameter.default) if parameter and "trials" not in self.call else None
        if event is not None:
            name = self.call["variable"]
            known = [*whole[name].dropna().unique().tolist(), *declared(self.adam, self.dataset, name)]
            if not any({*map(label, known), label(event)} <= pair for pair in ({"Y", "N"}, {"0", "1"})):
                find(event, known, "event", f"the event is {label(event)}, but {name}")

    def _levels(
        self, argument: str, name: str, whole: pd.DataFrame, chosen: Mask, subjects: pd.DataFrame | None
    ) -> list[Any]:
        adam, values = self.adam, whole[name]
        terms, twin = declared(adam, self.dataset, name), twin_of(adam, self.dataset, name)
        twins = adam.read(self.dataset, [twin])[twin] if twin else None
        if not terms and not twin and values.dtype == "str" and argument in ("visit", "worst"):
            listed = ", ".join(in_order(values[chosen], [], None)[:8])
            self.warnings.append(
                (argument, f"{name} has no codelist or {name}N, so its order is alphabetical: {listed}.")
            )
        is_split = name == self.row.group or argument == "subgroups"
        if not is_split:
            values, twins = values[chosen], None if twins is None else twins[chosen]
        if subjects is not None and name in subjects and argument != "variable":
            values = pd.concat([values, subjects[name]], ignore_index=True)
            twins = twins if twins is None else pd.concat([twins, subjects[f"#{name}"]], ignore_index=True)
        order = in_order(values, terms, twins)
        if not is_split:
            return order
        # An arm that the selection empties is reported, but not one that Where rules out by name.
        seen, asked = set(whole[name][chosen].dropna().unique()), self.row.reference if argument == "group" else None
        dropped = self._ruled_out(name, twin, whole[name], order)
        no_arms = {level for level in order if level not in terms and label(level).upper() in _NO_ARMS}
        totalled = self._totalled(subjects) if name == self.row.group else None
        if totalled is not None and self.request.common.population:
            # A Total is of the whole population that is named, whichever of its subjects have records.
            no_arms -= set(totalled.unique())
        dropped |= no_arms
        order = [level for level in order if level in seen or level not in dropped or label(level) == asked]
        if totalled is not None:
            self._warn_of_total(totalled[~totalled.isin(order)])
        return order

    def _totalled(self, subjects: pd.DataFrame | None) -> pd.Series | None:
        """The group of each subject that a Total would divide by, if there is one."""
        if subjects is None or not self.request.common.total:
            return None
        groups = subjects[self.row.group]
        return groups[self._members()[groups.index]] if self.request.common.population else groups

    def _warn_of_total(self, left_out: pd.Series) -> None:
        if len(left_out):
            levels = " or ".join(sorted({"blank" if pd.isna(level) else label(level) for level in left_out.unique()}))
            who = f"{counted(len(left_out), 'subject')} whose {self.row.group} is {levels}"
            advice = "Choose who counts with population=, or give them an arm."
            self.warnings.append(("group", f"Total leaves out ADSL's {who}. {advice}"))

    def _members(self) -> Mask:
        """The subjects of ADSL who are in any of the populations."""
        return np.logical_or.reduce([members(self.adam, self.dataset, name) for name in self.request.common.population])

    def _ruled_out(self, name: str, twin: str | None, values: pd.Series, order: list[Any]) -> set[Any]:
        adam, where, column = self.adam, self.row.where, (self.adam.columns(self.dataset) or {})[name]
        if not (test := parts_about(where, self.dataset, {name, twin or name})):
            return set()
        allowed = adam.holds(self.dataset, test)
        ruled_out = set(values.dropna().unique()) - set(values[allowed].dropna().unique())
        if order and column.kind in (Kind.TEXT, Kind.NUMBER):
            # A declared level may have no record to try the test on.
            each = Dataset.of("LEVELS", [(column, pd.Series(order))], len(order))
            passes = Adam({"LEVELS": lambda: each}, adam.spec, adam.functions).holds(
                "LEVELS", parts_about(where, self.dataset, {name})
            )
            ruled_out |= set(compress(order, ~passes))
        return ruled_out
