"""Parts of a plan: what some datasets need, and what cannot be worked out a few subjects at a time."""

from collections.abc import Iterable, Iterator

from derivations.cells.names import SUBJECT
from derivations.cells.nodes import Node, OwnCall, Ref, Scan
from derivations.plan.steps import AddRecords, DatasetPlan, Derive, Plan, Start, Step
from metadata.errors import Problem, WorkbookError


def with_needs(plan: Plan, steps: Iterable[Step]) -> list[Step]:
    """In the order of work."""
    needed = set(steps)
    for step in reversed(plan.steps):
        needed.update(plan.needs[step] if step in needed else ())
    return [step for step in plan.steps if step in needed]


def nodes_of_subsets(dataset: DatasetPlan) -> list[Node]:
    """Those of its ValueLevel tests, which are worked out once more when it is checked."""
    return [node for _, rule in dataset.subsets for node in rule.node.walk()]


def steps_for(plan: Plan, names: Iterable[str]) -> list[Step]:
    """All that it takes to finish and check these datasets."""
    steps: list[Step] = []
    for dataset in (plan.datasets[name] for name in names):
        steps += [*dataset.row_steps, *dataset.makers.values()]
        for node in nodes_of_subsets(dataset):
            if isinstance(node, Ref | Scan) and (other := plan.datasets.get(node.table)):
                steps += filter(None, [other.row_steps[-1], other.makers.get(getattr(node, "key", ""))])
    return with_needs(plan, steps)


def tables_read(steps: Iterable[Step], nodes: Iterable[Node] = ()) -> set[str]:
    steps = list(steps)
    nodes = [*nodes, *(node for step in steps for node in step.nodes())]
    sources = {step.source for step in steps if isinstance(step, Start | AddRecords) and step.source}
    return sources | {node.table for node in nodes if isinstance(node, Ref | Scan)}


def calls_own(nodes: Iterable[Node]) -> bool:
    """A study's own function may look at any record, or at anything else."""
    return any(isinstance(node, OwnCall) for node in nodes)


class Subjects:
    """Which of a plan's steps look across subjects."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def has(self, table: str) -> bool:
        """Whether each record is of a subject. A sheet is whole everywhere, so its records count as nobody's."""
        if dataset := self.plan.datasets.get(table):
            return any(self.has(source) for source in dataset.sources.values())
        return SUBJECT in self.plan.inputs.get(table, ())

    def require_copied(self, names: Iterable[str]) -> None:
        """Records go to a part by their Source's subject, so no cell may give them another."""
        for dataset in (self.plan.datasets[name] for name in names if self.has(name)):
            maker = dataset.makers.get(SUBJECT)
            is_copy = isinstance(maker, Derive) and not maker.overrides and self._is_subject(maker.default.node)
            places = [maker.place] if maker and not is_copy else []
            for step in (step for step in dataset.row_steps if isinstance(step, AddRecords)):
                rule = step.assignments.get(SUBJECT)
                places += [rule.place] if rule and not self._is_subject(rule.node) else []
            if places:
                message = f"{SUBJECT} is not a copy of its Source's, so the records cannot be parted by it."
                raise WorkbookError([Problem(places[0], f"{message} Copy it, or build without --partitions.")])

    def whole_datasets(self, names: Iterable[str]) -> list[str]:
        """Those whose order, keys or checks reach across subjects."""
        return [
            name
            for name in names
            if not self.has(name)
            or SUBJECT not in self.plan.datasets[name].spec.row.key_variables
            or self._crosses(nodes_of_subsets(self.plan.datasets[name]))
        ]

    def crossing(self, steps: Iterable[Step]) -> Iterator[Step]:
        for step in steps:
            is_across = not self.has(step.dataset) or self._crosses(list(step.nodes()))
            if isinstance(step, Start) or (isinstance(step, AddRecords) and step.kind == "source"):
                is_across |= not self.has(step.source)
            elif isinstance(step, AddRecords) and step.by:
                is_across |= not any(self._is_subject(rule.node) for rule in step.by)
            if is_across:
                yield step

    def first(self, crossing: Iterable[Step]) -> list[Step]:
        """The steps to run on all subjects at once. Adding records can work a cell out again, so that is among them."""
        steps = list(crossing)
        return with_needs(self.plan, [*steps, *(self.plan.datasets[step.dataset].row_steps[-1] for step in steps)])

    def _is_subject(self, node: Node) -> bool:
        return isinstance(node, Ref) and node.key.rpartition(".")[2] == SUBJECT and self.has(node.table)

    def _crosses(self, nodes: list[Node]) -> bool:
        return calls_own(nodes) or any(
            self.has(node.table) and not any(all(map(self._is_subject, key)) for key in node.keys)
            for node in nodes
            if isinstance(node, Scan)
        )
