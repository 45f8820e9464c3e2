"""Each method is registered once. Its annotations check both a call from Python and a row of the workbook."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Annotated, Any, Literal, ParamSpec, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from cdisc.analysis.methods.rows import NotEstimable, Rows
from metadata.errors import CdiscError, suggest

P = ParamSpec("P")


class MethodError(CdiscError):
    """A method was asked something that has no right answer. `argument` is the one to change."""

    def __init__(self, argument: str, message: str) -> None:
        super().__init__(message)
        self.argument = argument


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


# "variable" marks an argument that names columns, and "numeric" one whose columns must hold numbers.
# "column" marks a name that the method checks itself.
Name: TypeAlias = Annotated[str, "variable"]
MaybeName: TypeAlias = Annotated[str | None, "variable"]
Numeric: TypeAlias = Annotated[str, "variable", "numeric"]
MaybeNumeric: TypeAlias = Annotated[str | None, "variable", "numeric"]
# A date or a number, whose values are never taken as levels.
Moment: TypeAlias = Annotated[str, "variable", "continuous"]
Names: TypeAlias = Annotated[Sequence[str], BeforeValidator(_listed), "variable"]
Numbers: TypeAlias = Annotated[Sequence[float], BeforeValidator(_listed)]
Level: TypeAlias = str | float
References: TypeAlias = Annotated[Mapping[str, Level] | None, "variable"]
Contrasts: TypeAlias = Mapping[str, Mapping[Level, float]] | None
Alpha: TypeAlias = Annotated[float, Field(gt=0, lt=0.5)]
Positive: TypeAlias = Annotated[float, Field(gt=0)]
Seed: TypeAlias = Annotated[int, Field(ge=0)]
Pairs: TypeAlias = Literal["reference", "all"]
Missing: TypeAlias = Literal["exclude", "nonevent"]
Listed = BeforeValidator(_listed)


def parts(term: str) -> tuple[str, ...]:
    """The variables of a model term. SAS writes an interaction with *."""
    return tuple(name.strip() for name in re.split(r"[:*]", term))


def refusal(argument: str, written: str, error: ValidationError) -> str:
    advice = error.errors()[0]["msg"].replace("Input should", "It must").replace("'", '"')
    return f"{argument} cannot be {written}. {advice}."


@dataclass
class Method:
    function: Callable[..., pd.DataFrame]
    # The same, short of making a frame, which takes longer than most methods do on a small slice.
    rows: Callable[..., Rows]
    # What it makes of several records for a subject: nothing, a warning or an error.
    repeats: Literal["allowed", "doubted", "refused"]

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        return dict(list(inspect.signature(self.function).parameters.items())[1:])

    @cached_property
    def _adapters(self) -> dict[str, TypeAdapter[Any]]:
        return {name: TypeAdapter(one.annotation) for name, one in self.parameters.items() if name != "population"}

    def checked(self, argument: str, value: object) -> Any:
        try:
            return self._adapters[argument].validate_python(value) if argument in self._adapters else value
        except ValidationError as error:
            raise MethodError(argument, refusal(argument, repr(value), error)) from None

    def marks(self, argument: str) -> tuple[object, ...]:
        return getattr(self.parameters[argument].annotation, "__metadata__", ()) if argument in self.parameters else ()

    def variables(self, arguments: Mapping[str, Any]) -> Iterator[tuple[str, str, bool]]:
        """Each column that the arguments or their defaults name: the argument, the name, and if it is numeric."""
        for argument, parameter in self.parameters.items():
            marks, value = self.marks(argument), arguments.get(argument, parameter.default)
            if "variable" in marks and value and value is not parameter.empty:
                for term in [value] if isinstance(value, str) else value:
                    yield from ((argument, name, "numeric" in marks) for name in parts(term))


METHODS: dict[str, Method] = {}


def method(
    repeats: Literal["allowed", "doubted", "refused"] = "refused",
) -> Callable[[Callable[P, Rows]], Callable[P, pd.DataFrame]]:
    def register(function: Callable[P, Rows]) -> Callable[P, pd.DataFrame]:
        signature = inspect.signature(function)

        def guarded(*args: P.args, **kwargs: P.kwargs) -> Rows:
            given = signature.bind(*args, **kwargs).arguments
            data = given.pop("data").reset_index(drop=True)
            data.attrs = {}
            given = {name: described.checked(name, value) for name, value in given.items()}
            for argument, name, is_numeric in described.variables(given):
                values = check_column(data, argument, name, is_numeric)
                if values.dtype in ("str", object):
                    data[name] = values.mask(values == "")
            try:
                # A division by zero gives a value that is not finite, which `Rows` reports with its reason.
                with np.errstate(all="ignore"):
                    return function(data, **given)
            except (NotEstimable, np.linalg.LinAlgError) as reason:
                rows = Rows()
                rows.fail(described.name, reason if isinstance(reason, NotEstimable) else "the model is singular")
                return rows

        @wraps(function)
        def framed(*args: P.args, **kwargs: P.kwargs) -> pd.DataFrame:
            return guarded(*args, **kwargs).frame()

        # So that help() shows what a caller gets.
        vars(framed)["__signature__"] = signature.replace(return_annotation=pd.DataFrame)
        described = METHODS[function.__name__] = Method(framed, guarded, repeats)
        return framed

    return register


def check_column(data: pd.DataFrame, argument: str, name: str, is_numeric: bool) -> pd.Series:
    if name not in data:
        advice = suggest(name, map(str, data.columns)) or f" Name another as {argument}."
        raise MethodError(argument, f"there is no variable {name}.{advice}")
    values = data[name]
    if is_numeric and values.dtype.kind not in "fiub":
        raise MethodError(argument, f"{name} is not a number. Name a numeric variable.")
    if is_numeric and np.isinf(values.to_numpy(dtype=float, na_value=np.nan)).any():
        raise MethodError(argument, f"{name} has infinite values. Make them missing.")
    return values
