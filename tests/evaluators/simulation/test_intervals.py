import numpy as np
import pytest
from scipy import stats

from capopt import Network, Station, erlang_b, simulate
from capopt.evaluators.simulation.intervals import amount_interval, student


def coverage(network, truth, arrivals, interval=lambda result: result.rejection_ci):
    runs = [simulate(network, seed=seed, arrivals=arrivals, threads=1) for seed in range(150)]
    return np.mean([low <= truth <= high for low, high in map(interval, runs)])


@pytest.mark.parametrize(
    ("servers", "load", "arrivals"),
    [(10, 8, 1_000), (10, 2.5, 30_000), (200, 170, 8_000)],
    ids=["short", "rare", "in bouts"],
)
def test_the_interval_covers_erlang_b(servers, load, arrivals):
    ward = Network.tandem(load, [1], [servers])
    assert 0.90 <= coverage(ward, erlang_b(servers, load), arrivals) <= 0.99


def test_the_interval_covers_a_wait():
    desk = Network.tandem(0.5, [1], [1], [10])
    jobs = np.arange(11)
    truth = np.average(jobs, weights=0.5**jobs)  # an admitted job waits for those that it finds
    assert 0.90 <= coverage(desk, truth, 5_000, lambda r: r.intervals["wait"][0]) <= 0.99


def test_the_interval_allows_for_long_stays_not_yet_seen():
    stay = {"distribution": "lognormal", "sd": 10}
    desk = Station("a", 1, mean_stay=1, arrival_rate=0.5, buffer="unlimited", stay=stay)
    truth = (1 + 10**2) / 2  # Pollaczek and Khinchine
    runs = [simulate(Network([desk]), seed=seed, arrivals=10_000, threads=1) for seed in range(20)]
    assert sum(low <= truth <= high for low, high in (r.intervals["wait"][0] for r in runs)) >= 18


def test_one_arrival_gives_figures_within_their_intervals():
    result = simulate(Network.tandem(0.5, [1], [1], ["unlimited"]), arrivals=1)
    for column, ((low, high),) in result.intervals.items():
        assert low <= result.columns[column][0] <= high, column


def test_no_rejection_seen_gives_an_upper_bound():
    result = simulate(Network.tandem(1, [1], [30]), arrivals=10_000)
    assert result.rejection == result.rejection_ci[0] == 0
    assert 3 / 10_000 < result.rejection_ci[1] < 10 / 10_000
    assert "turned nobody away" in result.warnings[0]


def test_a_station_that_nobody_reaches_is_known_never_to_fill():
    stations = [Station("a", 1, mean_stay=1, arrival_rate=1), Station("b", 1, mean_stay=1e9)]
    result = simulate(Network(stations), arrivals=1_000)
    assert result.intervals["p_full"][1].tolist() == [0, 0]
    assert result.warning_codes == ["unused"]


@pytest.mark.parametrize("degrees", [1, 2, 3, 5, 23, 500])
def test_student(degrees):
    assert student(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=2e-3)


def test_with_many_episodes_the_interval_is_students():
    values = np.random.default_rng(0).normal(100, 1, (24, 1))
    expected = stats.ttest_1samp(values[:, 0], 0).confidence_interval()
    assert amount_interval(values, np.zeros(1))[0] == pytest.approx(expected, abs=2e-3)
