import numpy as np
import pytest
from scipy import stats

from capopt.fitting.estimating.lengths import fit_length

NONE = np.array([])
FAMILIES = [
    ("exponential", stats.expon(scale=4)),
    ("gamma", stats.gamma(0.5, scale=8)),
    ("gamma", stats.gamma(3, scale=1e-4)),
    ("lognormal", stats.lognorm(0.6, scale=3e5)),
    ("lognormal", stats.lognorm(1.0, scale=3)),
]


@pytest.mark.parametrize(("name", "family"), FAMILIES)
def test_finished_stays_give_their_family_and_the_samples_mean_and_sd(name, family):
    stays = family.rvs(3_000, random_state=1)
    fitted = fit_length(stays, NONE)
    assert fitted == (name, pytest.approx(stays.mean()), pytest.approx(stays.std(ddof=1)))


@pytest.mark.parametrize(("name", "family"), FAMILIES)
def test_heavy_censoring_is_undone(name, family):
    random = np.random.default_rng(2)
    stays = family.rvs(20_000, random_state=random)
    watched = random.uniform(0, 3 * family.mean(), len(stays))
    fitted = fit_length(stays[stays < watched], watched[stays >= watched])
    assert fitted == (name, pytest.approx(family.mean(), 0.04), pytest.approx(family.std(), 0.08))


def test_the_censored_gamma_mean_is_that_of_scipys_maximum_likelihood():
    stays = stats.gamma(3, scale=2).rvs(200, random_state=3)
    data = stats.CensoredData.right_censored(np.minimum(stays, 7), stays > 7)
    shape, _, scale = stats.gamma.fit(data, floc=0)
    fitted = fit_length(stays[stays <= 7], np.full((stays > 7).sum(), 7.0))
    assert (fitted.distribution, fitted.mean) == ("gamma", pytest.approx(shape * scale, rel=2e-3))


def test_a_few_stays_are_exponential_with_the_time_at_risk_over_those_finished():
    assert fit_length(np.array([1.0, 3.0]), np.array([6.0]))[:2] == ("exponential", 5)


def test_equal_stays_are_deterministic_unless_an_unfinished_one_is_longer():
    equal = np.full(20, 2.0)
    assert fit_length(equal, np.array([1.5])) == ("deterministic", 2, 0)
    outlasted = fit_length(equal, np.array([9.0]))
    assert outlasted.distribution != "deterministic"
    assert outlasted.mean > (40 + 9) / 21


def test_stays_of_no_length_count_in_the_mean():
    days = np.floor(stats.lognorm(1, scale=2).rvs(500, random_state=4))
    assert fit_length(days, NONE).mean == pytest.approx(days.mean())
