import pytest
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.proportion import power_proportions_2indep

import cdisc


def test_the_phase_ii_plans_sample_size(command):
    asked = "power means --difference 20 --sd 35 --alpha 0.025 --power 0.9 --dropout 0.05"
    status, printed = command(*asked.split())
    assert (status, "78 an arm" in printed, "enrol 83 an arm" in printed) == (0, True, True)
    assert cdisc.power.means(20, 35, n=77, alpha=0.025).power < 0.9


@pytest.mark.parametrize(("sides", "alternative"), [(1, "larger"), (2, "two-sided")])
@pytest.mark.parametrize("n", [2, 30, 400])
def test_power_agrees_with_statsmodels(n, sides, alternative):
    expected = TTestIndPower().power(0.25, n, 0.05, alternative=alternative)
    assert cdisc.power.means(-1, 4, n=n, sides=sides).power == pytest.approx(expected)
    expected = power_proportions_2indep(0.1, 0.2, n, alternative=alternative).power
    assert cdisc.power.proportions(0.2, 0.3, n=n, sides=sides).power == pytest.approx(expected)


def test_a_huge_effect_needs_only_two_an_arm():
    assert cdisc.power.means(1000, 1, power=0.9).n == 2


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("means --difference 1 --sd 1", "give either n"),
        ("means --difference 1 --sd 1 --power 90", "power must be between 0 and 1"),
        ("means --difference 1e-9 --sd 1 --power 0.9", "a billion subjects"),
        ("means --difference 1 --sd nan --n 9", "sd must be more than 0"),
        ("proportions --control 0.2 --treated 0.2 --n 50", "different from control"),
    ],
)
def test_what_cannot_be_answered_is_refused(command, asked, message):
    status, printed = command("power", *asked.split())
    assert (status, message in printed) == (2, True)
