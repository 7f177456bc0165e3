import itertools
import math

import numpy as np
import pytest
from paper_tables.osorio import EXCESSES, TABLE_9, excess_over_bound, shares

from capopt import InputError, Network, NotSolvedError, Station, erlang_b, evaluate, example
from capopt.evaluators.papers.osorio.destinations import mean_reciprocals
from capopt.evaluators.papers.osorio.station import Chain

# From an independent program. They round to Osorio and Bierlaire's Table 10.
# fmt: off
GENEVA = {
    "p_full": [0.0421611, 0.0008534, 0.0010374, 0.1018231, 0.045608,
               0.2258694, 0.4710209, 0.0058191, 1.85e-05],
    "p_blocked": [0.0213354, 0.0120156, 0.0035283, 0.0632425, 0.0189561,
                  0.0064222, 0.006291, 0.0047102, 0.0287586],
    "blocked": [0.0411192, 0.0143853, 0.0055466, 0.2184262, 0.0410949,
                0.0117452, 0.0105807, 0.0037656, 0.0581438],
    "occupancy": [1.3667988, 1.9957351, 0.7679026, 14.0273685, 12.5575119,
                  2.4610785, 3.1859398, 4.0382568, 0.5265218],
}
# fmt: on


def table_1(c, k, load, f, unblocking):
    """The stationary distribution by dense algebra, with the moves as the paper lists them."""
    states = [
        (a, b, w)
        for a, b, w in itertools.product(range(c + 1), range(c + 1), range(k + 1))
        if a + b == c or (a + b < c and not w)
    ]
    rates = np.zeros((len(states), len(states)))
    for s, (a, b, w) in enumerate(states):
        moves = {
            (a + 1, b, w) if a + b < c else (a, b, w + 1): load,
            (a, b, w - 1) if w else (a - 1, b, w): a * (1 - f),
            (a - 1, b + 1, w): a * f,
            (a + 1, b - 1, w - 1) if w else (a, b - 1, w): unblocking(b) if b else 0,
        }
        for target in moves.keys() & set(states):
            rates[s, states.index(target)] = moves[target]
    system = (rates - np.diag(rates.sum(axis=1))).T
    system[0] = 1
    return dict(zip(states, np.linalg.solve(system, np.eye(len(states))[0]), strict=True))


def test_geneva():
    result = evaluate(example("geneva"), "osorio")
    assert result.rejection == pytest.approx(0.0280085, abs=1e-7)
    for column, expected in GENEVA.items():
        assert list(result.stations[column]) == pytest.approx(expected, abs=1e-7)
    assert result.warnings == ()


def test_genevas_sources_of_blocking_are_those_of_table_9():
    result = evaluate(example("geneva"), "osorio")
    for (unit, blocker), share in shares(result).items():
        assert share == pytest.approx(TABLE_9[unit].get(blocker, 0), abs=0.01)
    held = result.blocking.groupby("station")["blocked"].sum()[result.stations.index]
    assert list(held) == pytest.approx(GENEVA["blocked"], abs=1e-7)


def test_throughput_passes_bells_bound_by_as_much_as_in_the_paper():
    for sizes, excess in EXCESSES.items():
        assert excess_over_bound(sizes) == pytest.approx(excess, abs=0.05)


def test_genevas_distributions():
    result = evaluate(example("geneva"), "osorio")
    states, jobs = result.distribution("states"), result.distribution("occupancy")
    sizes = states.groupby("station", sort=False).size()
    assert list(sizes) == [15, 45, 21, 190, 190, 15, 15, 66, 28]  # Table 7
    for table, count, column in [(states, "blocked", "blocked"), (jobs, "jobs", "occupancy")]:
        means = (table[count] * table["probability"]).groupby(table["station"], sort=False).sum()
        assert list(means) == pytest.approx(GENEVA[column], abs=1e-7)


@pytest.mark.parametrize(("c", "k"), [(1, 0), (5, 0), (1, 4), (4, 3)])
@pytest.mark.parametrize("f", [0.0, 0.3, 1.0])
def test_a_stations_chain_is_that_of_table_1(c, k, f):
    reciprocals = mean_reciprocals((0.5, 0.2), c)
    chain = Chain(c, k, 2.5, f, 0.7, reciprocals)
    expected = table_1(c, k, 2.5, f, lambda b: 1 / (0.7 * reciprocals[b]))
    found = dict.fromkeys(expected, 0) | {tuple(row[:3]): row[3] for row in chain.states()}
    assert found == pytest.approx(expected, abs=1e-12)
    full = sum(p for state, p in expected.items() if sum(state) == c + k)
    _, blocked, waiting = np.array(list(expected.values())) @ np.array(list(expected))
    assert chain.figures()[:4] == pytest.approx((full, 1 - full, waiting, blocked))


def test_distinct_destinations_match_enumeration():
    routes = (0.4, 0.1, 0.25, 0.05)
    expected = [
        sum(
            math.prod(routes[j] / 0.8 for j in draws) / len(set(draws))
            for draws in itertools.product(range(4), repeat=b)
        )
        for b in range(1, 6)
    ]
    assert mean_reciprocals(routes, 5)[1:] == pytest.approx(expected)


def test_distinct_destinations_of_a_large_ward():
    draws = np.arange(1, 5001)
    all_alike = 0.99**draws + 0.01**draws
    assert mean_reciprocals((0.99, 0.01), 5000)[1:] == pytest.approx((1 + all_alike) / 2)


def test_a_route_to_itself_only_slows_a_station():
    looping = Station("A", 1, service_rate=5, arrival_rate=6, buffer=3, routes={"A": 0.5})
    result = evaluate(Network([looping]), "osorio")
    full = 2.4**4 / sum(2.4**n for n in range(5))
    assert result.rejection == pytest.approx(full)
    assert result.columns["throughput"] == pytest.approx([12 * (1 - full)])


def test_wards_of_5000_beds():
    result = evaluate(Network.tandem(5000, [1, 2], [5000, 5000]), "osorio")
    assert result.rejection == pytest.approx(erlang_b(5000, 5000))
    crowded = evaluate(Network.tandem(4990, [1, 1], [5000, 5000]), "osorio")
    totals = crowded.distribution("states").groupby("station")["probability"].sum()
    assert list(totals) == pytest.approx([1, 1])


def test_large_wards_with_buffers_are_refused():
    with pytest.raises(InputError, match=r"too large, .* 's1', with 500 servers and 9 waiting"):
        evaluate(Network.tandem(1, [1, 1], [500, 500], [9, 9]), "osorio")


def test_a_line_near_saturation_converges_and_warns():
    result = evaluate(Network.tandem(10, [5, 1], [4, 2]), "osorio")
    assert result.throughput == pytest.approx(2, rel=0.01)
    assert "blocking is heavy, as at 's1'" in result.warnings[0]


def test_it_warns_when_it_sends_a_station_more_than_it_can_pass():
    hub = Station("Hub", 20, mean_stay=1, arrival_rate=10, routes={"Slow": 0.1, "Fast": 0.1})
    network = Network([hub, Station("Slow", 1, mean_stay=3), Station("Fast", 9, mean_stay=0.1)])
    assert "it sends 'Slow' " in evaluate(network, "osorio").warnings[0]


def test_gridlock_is_not_reported_as_an_answer():
    clique = [
        Station(i, 1, mean_stay=1, arrival_rate=50, routes={j: 0.49 for j in "ABC" if j != i})
        for i in "ABC"
    ]
    with pytest.raises(NotSolvedError, match="gridlock"):
        evaluate(Network(clique), "osorio")
