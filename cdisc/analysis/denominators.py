"""Which of ADSL's subjects an analysis is about: named populations, and the denominators of counts."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cdisc.analysis.adam import Adam, parts_about
from cdisc.analysis.methods.registry import MethodError
from cdisc.analysis.ordering import twin_of
from cdisc.analysis.requests import Request
from derivations.cells.names import SUBJECT
from derivations.values import Mask
from metadata.errors import suggest

TREATMENTS = ("TRTP", "TRTA", "TRTPN", "TRTAN")


def members(adam: Adam, dataset: str, name: str) -> Mask:
    """The subjects of ADSL in a named population, or with that flag."""
    columns = adam.subject_level(dataset)
    if not columns:
        raise MethodError("population", f"{name} needs ADSL, and {SUBJECT} in both datasets. Put ADSL in the folder.")
    if name in adam.spec.populations:
        row = adam.spec.populations[name]
        try:
            return adam.holds("ADSL", row.where)
        except MethodError as error:
            raise MethodError("population", f"{name}, in {row.cell('where').address}: {error}") from None
    flags = [column for column in columns if column.endswith("FL")]
    if name not in flags:
        advice = suggest(name, [*adam.spec.populations, *flags]) or " Add it to the Populations sheet."
        raise MethodError("population", f"there is no population {name}.{advice}")
    return adam.holds("ADSL", f'{name} == "Y"')


def denominator(
    adam: Adam, request: Request, records: pd.DataFrame, names: Sequence[str], warnings: list[tuple[str, str]]
) -> pd.DataFrame | None:
    """ADSL's subjects to divide by, or None to divide by those with records.

    They have the group, those of `names` that ADSL has, and for each of these its numeric twin as `#NAME`.
    """
    row, common, columns = request.row, request.common, adam.subject_level(request.row.dataset)
    if common.denominator == "observed":
        return None
    # A record's treatment is ADSL's of the first period, unless the options name another.
    treatments = [name for name in TREATMENTS if name not in columns]
    renamed = {name: re.sub("^TRT", "TRT01", name) for name in treatments}
    renamed |= {row.group: common.population_group} if common.population_group else {}
    sources = {
        name: renamed.get(name, name) for name in (SUBJECT, row.group, *names) if renamed.get(name, name) in columns
    }
    is_frequency = request.method.name == "frequency"
    otherwise = ', or add denominator="observed"' if is_frequency else ""
    advice = f"Name the Group's counterpart there as population_group=VARIABLE{otherwise}."
    if not columns or (row.group and row.group not in sources):
        lack = f"ADSL has no {renamed.get(row.group, row.group)}" if columns else "there is no ADSL to join"
        if not is_frequency or common.population_group:
            raise MethodError(
                "group" if columns else "dataset",
                f"{lack}, for the denominators. {advice if columns else 'Add it to the folder.'}",
            )
        warnings.append(("group" if columns else "dataset", f"{lack}, so percents are of the subjects with records."))
        return None
    adsl, own = adam.dataset("ADSL").frame, adam.in_adsl(row.dataset)[records.index]
    if (own < 0).any():
        raise MethodError(
            "where", f"{records[SUBJECT][own < 0].iloc[0]} has records, but is not in ADSL. Add the subject."
        )
    for name in sources.keys() & set(records.columns):
        differs = records[name].notna().to_numpy() & (records[name].to_numpy() != adsl[sources[name]].to_numpy()[own])
        if differs.any():
            who = records[SUBJECT][differs].iloc[0]
            raise MethodError("group", f"{name} of {who} is not ADSL's {sources[name]}, the denominator's. {advice}")
    passes = _passing(adam, request, {*columns, "ADSL"}, renamed, warnings)
    if not passes[own].all():
        who = records[SUBJECT][~passes[own]].iloc[0]
        raise MethodError("where", f"{who} has records, but is not among ADSL's subjects that pass it. Compare them.")
    sources |= {f"#{name}": twin_of(adam, "ADSL", theirs) or "" for name, theirs in sources.items()}
    return pd.DataFrame({name: adsl[theirs] if theirs else np.nan for name, theirs in sources.items()})[passes]


def _passing(
    adam: Adam, request: Request, names: set[str], renamed: dict[str, str], warnings: list[tuple[str, str]]
) -> Mask:
    """The subjects who pass the parts of Where that are about subjects, unless a population is the denominator."""
    row, common = request.row, request.common
    test = parts_about(row.where, row.dataset, names, renamed)
    if (common.denominator or ("population" if common.population else "where")) == "where":
        return adam.holds("ADSL", test)
    group = renamed.get(row.group, row.group)
    arms = adam.holds("ADSL", parts_about(row.where, row.dataset, {group, f"{group}N"} & names, renamed))
    left_out = arms & ~adam.holds("ADSL", test)
    if not common.denominator and any(
        (left_out & members(adam, row.dataset, name)).any() for name in common.population
    ):
        advice = 'Confirm that with denominator="population", or narrow it with denominator="where".'
        warnings.append(("where", f"percents are of the whole population, though {test} selects some of it. {advice}"))
    return arms
