"""The statistical methods. Each takes a frame and the names of its columns, and gives one number a row.

They say `import scipy`, which loads each part on first use, so that `cdisc check` can read their options without it.
"""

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
