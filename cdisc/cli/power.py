"""`cdisc power`, with a command for each kind of endpoint."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import cdisc
from cdisc.cli import display

if TYPE_CHECKING:
    from cdisc.power import Design

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Find a trial's sample size, or its power.")

Size = Annotated[int | None, Option("--n", help="The subjects analysed in each arm, to find the power.")]
Power = Annotated[float | None, Option("--power", help="The power, such as 0.9, to find the sample size.")]
Alpha = Annotated[float, Option(help="The level of the test.")]
Sides = Annotated[int, Option(help="1 or 2.")]
Dropout = Annotated[float, Option(help="The share who will not be analysed, such as 0.05.")]
Control = Annotated[float, Option(help="The share of the control arm with the event.")]
Treated = Annotated[float, Option(help="The share of the treated arm with the event.")]


@app.command()
def means(
    difference: Annotated[float, Option(help="The difference between the arms' means.")],
    sd: Annotated[float, Option(help="The standard deviation in each arm.")],
    n: Size = None,
    power: Power = None,
    alpha: Alpha = 0.05,
    sides: Sides = 2,
    dropout: Dropout = 0,
) -> None:
    """For a difference in means, by the t test."""
    asked: dict[str, Any] = {"n": n, "power": power, "alpha": alpha, "sides": sides, "dropout": dropout}
    _show(cdisc.power.means(difference, sd, **asked), alpha, sides, dropout)


@app.command()
def proportions(
    control: Control,
    treated: Treated,
    n: Size = None,
    power: Power = None,
    alpha: Alpha = 0.05,
    sides: Sides = 2,
    dropout: Dropout = 0,
) -> None:
    """For a difference in proportions, by the chi-square test."""
    asked: dict[str, Any] = {"n": n, "power": power, "alpha": alpha, "sides": sides, "dropout": dropout}
    _show(cdisc.power.proportions(control, treated, **asked), alpha, sides, dropout)


def _show(design: "Design", alpha: float, sides: int, dropout: float) -> None:
    display.note(f"{design.method}, {'one' if sides == 1 else 'two'}-sided at {100 * alpha:g}%.")
    display.note(f"{design.n:,} an arm, {2 * design.n:,} in two arms, give a power of {100 * design.power:.1f}%.")
    if dropout:
        display.note(f"With {100 * dropout:g}% dropout, enrol {design.enrolled:,} an arm.")
