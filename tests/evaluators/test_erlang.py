import math

import numpy as np
import pytest
from scipy import special

from capopt import InputError, erlang_b
from capopt.evaluators.erlang import finite_queue, occupancy_distribution, unlimited_queue


def by_summing(c, k, load):
    """M/M/c/c+k from its balance equations."""
    weights = np.cumprod([1, *(load / min(n, c) for n in range(1, c + k + 1))])
    return weights / weights.sum()


@pytest.mark.parametrize(
    ("servers", "load", "expected"),
    [
        (10, 8, 0.1216610642529515),
        (22, 18, 0.06545095427686229),
        (0.3, 0.01, 0.27769465950747874),
        (7.5, 8, 0.27066401524499706),
        (2.5, 2000, 0.9987506251558205),
        (499.5, 480, 0.014729245258565662),
        (5000, 4900, 0.002215767902497243),
        (100000, 100500, 0.006315849711506666),
        (60, 5, 7.023490531131355e-43),
    ],
)
def test_erlang_b_matches_forty_digit_arithmetic(servers, load, expected):
    assert erlang_b(servers, load) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("servers", [1e-6, 0.5, 1, 3.7, 99.9, 100.1, 800.5])
@pytest.mark.parametrize("per_server", [0.45, 0.55, 0.999, 1, 1.001, 1.5])
def test_erlang_b_matches_the_incomplete_gamma_function(servers, per_server):
    load = servers * per_server
    poisson = math.exp(servers * math.log(load) - load - math.lgamma(servers + 1))
    expected = poisson / special.gammaincc(servers + 1, load)
    assert erlang_b(servers, load) == pytest.approx(expected, rel=1e-10, abs=0)


def test_erlang_b_at_its_limits():
    assert erlang_b(0, 3) == 1
    assert erlang_b(3, 0) == 0
    assert erlang_b(1e6, 1e-15) == 0
    assert erlang_b(1, 1e-15) == pytest.approx(1e-15, rel=1e-9, abs=0)
    assert finite_queue(2.0, 0.0, 1e15)[1] == pytest.approx(2e-15, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("servers", "load", "field"),
    [(-1, 1, "servers"), (1, math.nan, "load"), ("3", 1, "servers"), (1e7, 1, "servers")],
)
def test_erlang_b_names_the_bad_argument(servers, load, field):
    with pytest.raises(InputError, match=f"^{field} is"):
        erlang_b(servers, load)


def test_finite_queues_match_gnu_octave():
    assert occupancy_distribution(3, 4, 40 / 30)[0] == pytest.approx(0.255037, abs=1e-6)
    assert finite_queue(4.0, 2.0, 5.0)[0] == pytest.approx(0.293543, abs=1e-6)
    full, free, waiting = finite_queue(2.0, 3.0, 1.5)
    assert (full, 1.5 * free + waiting) == pytest.approx((0.085113, 2.00595), abs=1e-5)


@pytest.mark.parametrize(("c", "k"), [(1, 1), (3, 0), (3, 7), (20, 25)])
@pytest.mark.parametrize("per_server", [1e-6, 0.5, 1 - 1e-9, 1, 1 + 1e-5, 1.002, 3, 1e5])
def test_finite_queues_match_their_balance_equations(c, k, per_server):
    load = float(c * per_server)
    p = by_summing(c, k, load)
    expected = p[-1], p[:-1].sum(), p[c:] @ np.arange(k + 1)
    assert finite_queue(float(c), float(k), load) == pytest.approx(expected, rel=1e-9, abs=0)
    assert occupancy_distribution(c, k, load) == pytest.approx(p, rel=1e-9, abs=0)


@pytest.mark.parametrize("r", [0.6, 1.7])
def test_fractional_places_follow_the_papers_equations(r):
    c, k = 2.5, 1.3
    a = c * r
    top = a**c / math.gamma(c + 1)
    empty = 1 / (math.exp(a) * special.gammaincc(c, a) + top * (1 - r ** (k + 1)) / (1 - r))
    queue = empty * top * ((r - r ** (k + 1)) / (1 - r) ** 2 - k * r ** (k + 1) / (1 - r))
    full = empty * top * r**k
    assert finite_queue(c, k, a) == pytest.approx((full, 1 - full, queue))


def test_an_unlimited_queue_is_erlang_c():
    assert unlimited_queue(1.0, 0.8) == pytest.approx((0.8, 3.2))
    assert unlimited_queue(2.0, 1.0) == pytest.approx((1 / 3, 1 / 3))
    assert unlimited_queue(2.0, 2.0) == (1, math.inf)
