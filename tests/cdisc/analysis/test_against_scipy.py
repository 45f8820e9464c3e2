"""Statistics that are written out for speed agree with the functions of `scipy.stats` that they stand for."""

import pandas as pd
import pytest
from scipy import stats

import cdisc


def values_of(results):
    return dict(zip(results["statistic"], results["value"], strict=True))


@pytest.mark.parametrize(("count", "n"), [(0, 1), (1, 1), (0, 9), (4, 9), (9, 9), (3, 5000)])
def test_clopper_pearson_limits(count, n):
    found = values_of(cdisc.stats.proportion(pd.DataFrame({"X": ["Y"] * count + ["N"] * (n - count)}), "X"))
    assert (found["lower"], found["upper"]) == pytest.approx(tuple(stats.binomtest(count, n).proportion_ci()), rel=1e-9)


def test_skewness_and_kurtosis(trial):
    found = values_of(cdisc.stats.summary(trial, "TIME", more=True))
    assert found["skewness"] == pytest.approx(stats.skew(trial["TIME"], bias=False), rel=1e-13)
    assert found["kurtosis"] == pytest.approx(stats.kurtosis(trial["TIME"], bias=False), rel=1e-13)
