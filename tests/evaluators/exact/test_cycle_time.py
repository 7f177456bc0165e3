import math

import numpy as np
import pytest
from scipy import stats
from topologies import central_server, cyclic, tandem

import capopt
from capopt import Network, Station
from capopt.problems.fields import BLOCKING_RULES

TIMES = np.array([0.1, 1, 2.5, 6, 20])


@pytest.mark.parametrize(("slow", "fast"), [(1, 3), (1e-3, 1e3)])
def test_with_a_server_for_every_job_it_is_the_sum_of_the_stays(slow, fast):
    cycle = capopt.cycle_time(cyclic([3, 3], "bas", 3, servers=[3, 3], rates=[slow, fast]))
    t = TIMES / slow
    survival = (fast * np.exp(-slow * t) - slow * np.exp(-fast * t)) / (fast - slow)
    assert cycle.cdf(t) == pytest.approx(1 - survival, abs=1e-9)
    assert cycle.sd == pytest.approx(math.hypot(1 / slow, 1 / fast), rel=1e-8)


def test_equal_single_servers_without_blocking_give_an_erlang_distribution():
    # The job waits for the N − 1 others once in all, and is served at each of the M stations.
    cycle = capopt.cycle_time(cyclic([None] * 3, "bas", 4, rates=[2] * 3))
    erlang = stats.gamma(4 + 3 - 1, scale=1 / 2)
    assert cycle.cdf(TIMES) == pytest.approx(erlang.cdf(TIMES), abs=1e-12)
    assert cycle.quantile([0.05, 0.5, 0.999]) == pytest.approx(erlang.ppf([0.05, 0.5, 0.999]))


def test_a_full_cycle_takes_two_swaps():
    # Each swap waits for the later of two services, which is Exp(2) and then Exp(1).
    cycle = capopt.cycle_time(cyclic([1, 1], "bas", 2, rates=[1, 1]))
    assert (cycle.mean, cycle.sd**2) == pytest.approx((3, 2.5))


@pytest.mark.parametrize("rule", BLOCKING_RULES)
def test_the_mean_obeys_littles_law(rule):
    study = cyclic([3, 4, 3], rule, 5, servers=[2, 3, 1])
    throughput = capopt.evaluate(study, "exact").throughput
    assert capopt.cycle_time(study).mean == pytest.approx(5 / throughput, rel=1e-9)


@pytest.mark.parametrize("rule", ["bas", "bbs-so"])
def test_two_stations_care_only_for_their_total_capacity(rule):
    # Theorem 3 of Balsamo's survey.
    one, other = (capopt.cycle_time(cyclic(sizes, rule, 6)) for sizes in ([3, 5], [4, 4]))
    assert one.cdf(TIMES) == pytest.approx(other.cdf(TIMES), abs=1e-12)


def test_the_stations_may_be_listed_in_any_order():
    study = cyclic([2, 3, 2], "bas", 6)
    first, second, third = study.stations
    shuffled = capopt.cycle_time(study.replace(stations=[first, third, second]))
    assert shuffled.cdf(TIMES) == pytest.approx(capopt.cycle_time(study).cdf(TIMES))


def test_the_ends_and_bad_arguments():
    cycle = capopt.cycle_time(cyclic([2, 2], "bas", 3))
    assert [cycle.cdf(t) for t in (-1, 0, math.inf)] == [0, 0, 1]
    assert [cycle.quantile(share) for share in (0, 1)] == [0, math.inf]
    for call, value in [(cycle.cdf, "soon"), (cycle.cdf, math.nan), (cycle.quantile, 95)]:
        with pytest.raises(capopt.InputError, match="Give"):
            call(value)


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        (tandem([2, 2], "bas"), "closed network"),
        (central_server([2, 2, 2], "bas", 3), "'s0'.*needs a cycle"),
        (Network([Station("a", 1, mean_stay=1, routes={"a": 1})], population=1), "needs a cycle"),
        (cyclic([2, 2], "bbs-so", 4), "deadlock"),
        (cyclic([None] * 4, "bas", 1000), "too large"),
    ],
)
def test_refusals(study, reason):
    with pytest.raises(capopt.InputError, match=reason):
        capopt.cycle_time(study)
