"""What a name means: which datasets there are, and which columns a dataset's cells can see."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from derivations.cells.catalog import Catalog, Delivery
from derivations.cells.lookup_tables import LookupTable, typed_key
from derivations.cells.nodes import Apply, Node, Ref
from derivations.functions import FUNCTIONS
from derivations.functions.registry import Function
from derivations.values import constant
from metadata.columns import Column, Kind
from metadata.errors import closest, suggest
from metadata.sheets import simplified
from metadata.specification import Specification
from metadata.standards import sdtm_variable, standard_sheet

SUBJECT = "USUBJID"
REPEAT = "#REPEAT"
SUBJECT_LEVEL = ("ADSL", "DM")
# SDTMIG names these as qualifiers in SUPPAE, though no domain's table lists them.
USUAL_QUALIFIERS = ("AETRTEM", "AESOSP")


class UnknownName(LookupError):
    """A name that means nothing. It is `doubtful` if the SDTM, which was not given, may yet have it."""

    def __init__(self, message: str, doubtful: bool = False) -> None:
        super().__init__(message)
        self.doubtful = doubtful


@dataclass(frozen=True)
class LeftOut(Apply):
    """A permissible variable that its domain lacks: a missing value for each value of a column that is there."""

    warning: str = ""


@dataclass(frozen=True)
class Found:
    """A column, and where the engine keeps it."""

    table: str
    key: str
    column: Column
    as_typed: str = ""
    # For a variable that is left out: its domain, and the kind of the column `key`, which stands in for it.
    stand_in: tuple[str, Kind] | None = None

    def at(self, level: int) -> Node:
        kind = self.column.kind
        if not self.stand_in:
            return Ref(kind, self.table, self.key, level, self.as_typed)

        def blank(values: pd.Series) -> pd.Series:
            return constant(None, kind, len(values))

        domain, other = self.stand_in
        warning = (
            f"{domain} has no {self.column.name}, which the standard permits, so it is missing on every record. "
            "Check that it was not collected."
        )
        return LeftOut(kind, blank, (Ref(other, self.table, self.key, level),), warning=warning)


@dataclass(frozen=True)
class Target:
    """An ADaM dataset, SDTM domain or lookup sheet."""

    name: str
    table: str
    names: Collection[str]
    column: Callable[[str], Column | None]
    # More columns may exist than `names` lists.
    is_open: bool = False
    lookup: LookupTable | None = None
    # Its rows come from a Source that has subjects, whether or not it lists USUBJID itself.
    is_of_subjects: bool = False
    delivery: Delivery | None = None

    @property
    def has_subjects(self) -> bool:
        return SUBJECT in self.names or self.is_of_subjects

    def left_out(self, name: str) -> Found | None:
        column = self.delivery and self.delivery.left_out(self.name, name)
        other = self.column(SUBJECT) or self.column(next(iter(self.names), "")) if column else None
        return Found(self.table, other.name, column, stand_in=(self.name, other.kind)) if column and other else None

    def find(self, name: str) -> Found:
        column = self.column(name)
        if column is None:
            if found := self.left_out(name):
                return found
            if self.is_open:
                raise _doubt(name, self.name, self.names)
            advice = " Add it there, with Keep N if it is not to be written." if name == SUBJECT else ""
            raise UnknownName(f"{self.name} has no {name}.{advice or suggest(name, self.names)}")
        return Found(self.table, name, column, typed_key(name) if self.lookup else "")


def _doubt(name: str, domain: str, known: Collection[str]) -> UnknownName:
    near = closest(name, known, cutoff=0.8)
    # RACE1 and AEREL2 are how qualifiers are named, not slips of the hand.
    if near and name.rstrip("0123456789") != near and name not in USUAL_QUALIFIERS:
        return UnknownName(
            f"unknown name {name}. Did you mean {near}? If {name} is a non-standard column of {domain}, give --sdtm."
        )
    message = f"{name} is not a standard variable of {domain}. Give --sdtm to confirm that the data has it."
    return UnknownName(message + suggest(name, known), doubtful=True)


class World:
    """Every dataset that a cell can name. `variable` gives the column of a workbook variable."""

    def __init__(
        self, spec: Specification, catalog: Catalog, variable: Callable[[str, str], Column], own: Mapping[str, Function]
    ) -> None:
        self.spec, self.catalog, self.variable = spec, catalog, variable
        # A study's own function wins, so that a new one in the toolkit cannot change a study's results.
        self.functions = {**FUNCTIONS, **own}
        self._delivery = catalog if isinstance(catalog, Delivery) else None
        self.lookups: dict[tuple[str, str], LookupTable] = {}

    def target(self, name: str, asker: str) -> Target | None:
        if name in self.spec.datasets:
            variables = self.spec.datasets[name].variables
            return Target(
                name,
                name,
                variables,
                lambda v: self.variable(name, v) if v in variables else None,
                is_of_subjects=self._starts_from_subjects(name),
            )
        is_sheet = simplified(name) in self.spec.lookups
        columns = self.catalog.columns(name) if not is_sheet or name in self.catalog.domains() else None
        if columns is None:
            return self.sheet(name, asker)
        if self.catalog.is_real:
            return Target(name, name, columns, columns.get, delivery=self._delivery)
        return Target(name, name, columns, lambda v: columns.get(v) or _likely(v, name), is_open=True)

    def _starts_from_subjects(self, name: str) -> bool:
        for _ in self.spec.datasets:
            name = self.spec.datasets[name].row.source if name in self.spec.datasets else name
        return SUBJECT in (self.catalog.columns(name) or ())

    def sheet(self, name: str, asker: str) -> Target | None:
        sheet = self.spec.lookups.get(simplified(name)) or standard_sheet(name)
        if sheet is None:
            return None
        if (sheet.name, asker) not in self.lookups:
            self.lookups[sheet.name, asker] = LookupTable(sheet, asker)
        table = self.lookups[sheet.name, asker]
        return Target(sheet.name, table.name, table.columns, table.columns.get, lookup=table)

    def require(self, name: str, asker: str) -> Target:
        if target := self.target(name, asker):
            return target
        known = [*self.spec.datasets, *self.catalog.domains(), *(sheet.name for sheet in self.spec.lookups.values())]
        raise UnknownName(
            f"unknown dataset {name}: it is not on the Datasets sheet, in the SDTM, or a sheet.{suggest(name, known)}"
        )


def _likely(name: str, domain: str) -> Column | None:
    """A variable that the SDTM model allows in a domain, though the guide's table does not list it there."""
    timing = ("VISIT", "VISITNUM", "VISITDY", "EPOCH", "TAETORD")
    return sdtm_variable(name, domain) if name[:2] == domain[:2] or name in timing else None


@dataclass(frozen=True)
class Namespace:
    """The names of one dataset's current row.

    The engine keeps a Source column beside the variables: `LB.LBSEQ` has values on the rows that came from LB, and
    `.LBSEQ` on those from any source that has it.
    """

    world: World
    dataset: str
    variables: Collection[str]
    sources: Mapping[str, Target]
    # In its own cell, a variable's name means the Source column: SEX can be upper(SEX).
    defining: str = ""
    # The Source itself is unknown, which has been reported. Its columns are then not reported too.
    lost_source: bool = False
    # In the Set of a repeat, REPEAT counts the copies.
    repeats: bool = False

    @classmethod
    def of(cls, world: World, dataset: str) -> "Namespace":
        spec = world.spec.datasets[dataset]
        names = [spec.row.source, *(row.source.upper() for row in spec.records if row.kind == "source")]
        targets = {name: world.target(name, dataset) if name != dataset else None for name in names}
        sources = {name: target for name, target in targets.items() if target}
        return cls(world, dataset, spec.variables, sources, lost_source=len(sources) < len(targets))

    def only_source(self, name: str) -> "Namespace":
        return replace(self, variables=(), sources={key: item for key, item in self.sources.items() if key == name})

    @property
    def names(self) -> list[str]:
        return [*self.variables, *(name for source in self.sources.values() for name in source.names)]

    def source_column(self, name: str) -> Found | None:
        columns = [column for source in self.sources.values() if (column := source.column(name))]
        if len({column.kind for column in columns}) > 1:
            raise UnknownName(f"{name} is of different kinds in {' and '.join(self.sources)}. Name the one you mean.")
        if not columns:
            return next((self.of_row(key, name) for key, item in self.sources.items() if item.left_out(name)), None)
        is_sheet = all(source.lookup for source in self.sources.values())
        return Found(self.dataset, f".{name}", columns[0], f".{typed_key(name)}" if is_sheet else "")

    def bare(self, name: str) -> Found:
        is_own = name == self.defining
        if self.repeats and name == "REPEAT":
            return Found(self.dataset, REPEAT, Column(name, Kind.NUMBER))
        if name in self.variables and not is_own:
            return Found(self.dataset, name, self.world.variable(self.dataset, name))
        if found := self.source_column(name):
            return found
        if self.lost_source:
            return Found(self.dataset, f".{name}", Column(name, Kind.ANY))
        if is_own:
            raise UnknownName(f"a cycle: {name} refers to itself, and the Source has no {name}. Remove the reference.")
        for other in SUBJECT_LEVEL:
            target = self.world.target(other, self.dataset) if other != self.dataset else None
            if target and name in target.names:
                raise UnknownName(f"unknown name {name}. Did you mean {other}.{name}?")
        if open_sources := [source.name for source in self.sources.values() if source.is_open]:
            # A variable is often named after the qualifier that it is made from.
            raise _doubt(name, open_sources[0], [other for other in self.names if other != self.defining])
        raise UnknownName(f"unknown name {name}.{suggest(name, self.names)}")

    def of_row(self, dataset: str, name: str) -> Found | None:
        """`DATASET.NAME` when that is on the current row itself."""
        if dataset == self.dataset:
            return self.bare(name)
        if dataset in self.sources:
            found = self.sources[dataset].find(name)
            as_typed = found.as_typed and f"{dataset}.{found.as_typed}"
            return replace(found, table=self.dataset, key=f"{dataset}.{found.key}", as_typed=as_typed)
        return None
