"""What the parts of a build found, as one build would have said it. The examples are those of the first part."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from cdisc.building.finishing import Finished, Outcome
from cdisc.building.part import Part
from derivations.engine import DataError
from derivations.plan.steps import Plan
from metadata.errors import CdiscError, Problem, counted
from validation.findings import EXAMPLES, Finding

_RECORDS = re.compile(r"(?s)(.*?) ([\d,]+) records?:((?:\n    .*?)*?)(?:\n    and [\d,]+ more)?")


def merged(plan: Plan, first: Outcome, parts: Sequence[Part]) -> Outcome:
    warnings, datasets, steps = dict(first.warnings), dict(first.datasets), plan.steps
    for at in parts[0].outcome.warnings if parts else ():
        filled = [part for part in parts if part.sizes[steps[at].dataset]] or parts
        warnings[at] = _warnings([part.outcome.warnings[at] for part in parts], len(filled))
    for name in parts[0].outcome.datasets if parts else ():
        own = [part.outcome.datasets[name] for part in parts]
        said = _warnings([one.warnings for one in own], sum(one.records > 0 for one in own))
        findings = _findings([finding for one in own for finding in one.findings])
        datasets[name] = Finished(sum(one.records for one in own), findings, said)
    return Outcome(datasets, warnings)


def _warnings(parts: Sequence[Sequence[Problem]], filled: int) -> list[Problem]:
    """One about records adds up. One about there being none holds only if every part that has records agrees."""
    alike: dict[Problem, list[re.Match[str] | None]] = {}
    for problem in (problem for part in parts for problem in dict.fromkeys(part)):
        found = _RECORDS.fullmatch(problem.message)
        alike.setdefault(replace(problem, message=found[1]) if found else problem, []).append(found)
    problems = []
    for problem, each in alike.items():
        if own := [*filter(None, each)]:
            count = sum(int(one[2].replace(",", "")) for one in own)
            shown = "".join(one[3] for one in own).split("\n    ")[1 : EXAMPLES + 1]
            more = [f"and {count - len(shown):,} more"] * (count > len(shown))
            lines = [f"{problem.message} {counted(count, 'record')}:", *shown, *more]
            problems.append(replace(problem, message="\n    ".join(lines)))
        elif len(each) >= filled:
            problems.append(problem)
    return problems


def _findings(findings: Sequence[Finding]) -> list[Finding]:
    alike: dict[tuple[str, ...], list[Finding]] = {}
    for finding in findings:
        alike.setdefault(tuple(finding.message.split(f": {counted(finding.count, 'record')}: ", 1)), []).append(finding)
    return [
        replace(
            own[0],
            count=(count := sum(one.count for one in own)),
            message=f": {counted(count, 'record')}: ".join(words),
            examples=[example for one in own for example in one.examples][:EXAMPLES],
        )
        for words, own in alike.items()
    ]


def renamed_error(error: CdiscError, renamed: Callable[[str], str]) -> CdiscError:
    said = "\n    Records are counted within one part."
    if isinstance(error, DataError):
        return DataError(error.place, error.message + said)
    return CdiscError(renamed(str(error)) + said * ("record" in str(error)))
