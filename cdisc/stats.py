"""Every method of the Analyses sheet, on a DataFrame: `cdisc.stats.ttest(adeff, "CHG", "TRTP", "Placebo")`.

Each gives one number a row. Levels are in sorted order, or in that of a categorical column.
"""

from cdisc.analysis.methods.contingency import chisq, cmh, fisher
from cdisc.analysis.methods.counts import frequency, proportion, rate, shift
from cdisc.analysis.methods.cox import cox
from cdisc.analysis.methods.cumulative import cumulative
from cdisc.analysis.methods.curves import kaplan_meier, life_table, logrank
from cdisc.analysis.methods.glm import exponential, logistic, poisson
from cdisc.analysis.methods.glmm import mixed_logistic
from cdisc.analysis.methods.incidence import incidence
from cdisc.analysis.methods.interim import interim
from cdisc.analysis.methods.linear import ancova, anova
from cdisc.analysis.methods.location import boxplot, mean_or_median, median_ci, shapiro_wilk, summary, ttest
from cdisc.analysis.methods.mediation import mediation
from cdisc.analysis.methods.mmrm import mmrm
from cdisc.analysis.methods.multiplicity import adjust
from cdisc.analysis.methods.pattern_mixture import pattern_mixture
from cdisc.analysis.methods.ranks import wilcoxon

__all__ = [
    "adjust", "ancova", "anova", "boxplot", "chisq", "cmh", "cox", "cumulative", "exponential", "fisher", "frequency",
    "incidence", "interim", "kaplan_meier", "life_table", "logistic", "logrank", "mean_or_median", "median_ci",
    "mediation", "mixed_logistic", "mmrm", "pattern_mixture", "poisson", "proportion", "rate", "shapiro_wilk", "shift",
    "summary", "ttest", "wilcoxon",
]  # fmt: skip
