"""Analysis of variance and of covariance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdisc.analysis.methods.design import Design, Term, grouped_design
from cdisc.analysis.methods.effects import Effects, Fit, f_test
from cdisc.analysis.methods.levels import numbers, present, require_groups
from cdisc.analysis.methods.registry import (
    Alpha,
    Contrasts,
    Level,
    MaybeName,
    Name,
    Names,
    Numeric,
    Pairs,
    References,
    method,
)
from cdisc.analysis.methods.rows import NotEstimable, Rows
from derivations.values import Floats


@dataclass
class LeastSquares(Fit):
    error_df: int
    mse: float

    def df(self, row: Floats, term: Term) -> float:
        return self.error_df

    def joint(self, rows: Floats, term: Term) -> dict[str, float]:
        return {"ss": self.wald(rows) * self.mse, **f_test(self.wald(rows), len(rows), self.error_df)}


def least_squares(design: Design, y: Floats) -> LeastSquares:
    error_df = len(y) - design.x.shape[1]
    if error_df < 1:
        raise NotEstimable("there are too few records to estimate the variance")
    q, r = np.linalg.qr(design.x)
    root = np.linalg.inv(r)
    beta = root @ (q.T @ y)
    residuals = y - design.x @ beta
    if np.abs(residuals).max() <= 1e-11 * np.abs(y).max():
        raise NotEstimable("the residual variance is zero")
    mse = residuals @ residuals / error_df
    return LeastSquares(beta, root @ root.T * mse, error_df, mse)


@method()
def ancova(
    data: pd.DataFrame,
    variable: Numeric,
    group: MaybeName = None,
    reference: Level | None = None,
    covariates: Names = (),
    *,
    classes: Names = (),
    references: References = None,
    pairs: Pairs = "reference",
    contrasts: Contrasts = None,
    alpha: Alpha = 0.05,
) -> Rows:
    """Least squares, with Type 3 tests, LS means, their differences, and contrasts: `{"A": {"X": 1, "Y": -1}}`."""
    design = grouped_design(data, group, reference, covariates, [variable], classes, references)
    y, rows = numbers(design.data[variable]), Rows()
    fit = least_squares(design, y)
    effects = Effects(rows, design, fit, alpha)
    if group:
        effects.groups(data[group], reference, pairs, contrasts)
    effects.model()
    rows.add({"error_df": fit.error_df, "mse": fit.mse, "r_square": 1 - fit.mse * fit.error_df / (y.var() * len(y))})
    return rows


@method()
def anova(data: pd.DataFrame, variable: Numeric, group: Name) -> Rows:
    """The one-way F test. `ancova` takes more terms, and compares pairs."""
    design, rows = Design(data, [group], [variable], [group]), Rows()
    require_groups(design.data[group], present(design.data[group]))
    fit = least_squares(design, numbers(design.data[variable]))
    rows.add({"n": len(design.data), **fit.joint(design.type3((group,)), (group,)), "mse": fit.mse})
    return rows
