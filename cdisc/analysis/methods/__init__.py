"""The statistical methods. Each takes a frame and the names of its columns, and gives one number a row."""

from cdisc.analysis.methods import (  # noqa: F401
    contingency,
    counts,
    cox,
    cumulative,
    curves,
    glm,
    glmm,
    incidence,
    interim,
    linear,
    location,
    mediation,
    mmrm,
    pattern_mixture,
    ranks,
)
from cdisc.analysis.methods.registry import METHODS

__all__ = ["METHODS"]
