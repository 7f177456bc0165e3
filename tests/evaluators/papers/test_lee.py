import itertools
import math

import numpy as np
import pytest
from paper_tables.lee import TABLE_1, TABLE_2, TABLE_3, TABLE_4, measures

from capopt import InputError, Network, NotSolvedError, Station, evaluate
from capopt.evaluators.papers.lee.subsystem import analyse


def source(name, rate, routes, blocking="bas"):
    return Station(name, 1, service_rate=rate, routes=routes, saturated=True, blocking=blocking)


@pytest.mark.parametrize("case", TABLE_1 + TABLE_2 + TABLE_3 + TABLE_4)
def test_the_papers_approximations(case):
    assert measures(case, "lee") == pytest.approx(case.approximated, abs=0.001)


def test_it_warns_where_deadlock_is_frequent():
    for case in TABLE_4:
        assert "overestimates congestion" in evaluate(case.network, "lee").warnings[0]
    for case in TABLE_3:
        assert evaluate(case.network, "lee").warnings == ()


def test_a_subsystem_matches_enumeration():
    x, poisson, capacity = np.array([0.3, 2.0, 0.9, 0.05]), 0.4, 3
    below = sum((x.sum() + poisson) ** -n for n in range(1, capacity + 1))

    def weights(feeders):
        return [
            sum(map(math.prod, itertools.permutations(feeders, n))) for n in range(len(feeders) + 1)
        ]

    chances, delays = np.zeros((2, 4))
    full = analyse(capacity, poisson, x, chances, delays)[1]
    assert full == pytest.approx(sum(weights(x)) / (below + sum(weights(x))))
    for i in range(4):
        others = np.array(weights(np.delete(x, i)))
        seen = others / (below + others.sum())
        assert (chances[i], delays[i]) == pytest.approx((seen.sum(), seen @ [1, 2, 3, 4]))


def test_a_saturated_source_and_one_station_are_a_birth_death_chain():
    line = Network([source("A", 2, {"B": 1}), Station("B", 1, service_rate=1, buffer=1)])
    result = evaluate(line, "lee")  # weights 1, 2, 4 and, with A blocked, 8
    assert result.rejection is None
    assert result.throughput == pytest.approx(14 / 15)
    assert result.columns["blocked"] == pytest.approx([8 / 15, 0])
    assert result.columns["p_blocked"] == pytest.approx([4 / 7, 0])
    assert result.columns["occupancy"] == pytest.approx([1, 26 / 15])
    assert result.warnings == ()


@pytest.mark.parametrize("rule", ["bas", "rs-rd", "rs-fd"])
def test_a_merge_of_saturated_sources_is_exact(rule):
    sources = [source("A", 2, {"D": 1}, rule), source("B", 0.5, {"D": 1}), source("C", 1, {"D": 1})]
    merge = Network([*sources, Station("D", 1, service_rate=3, buffer=2, arrival_rate=0.4)])
    found, exact = evaluate(merge, "lee"), evaluate(merge, "exact")
    assert (found.rejection, found.throughput) == pytest.approx((exact.rejection, exact.throughput))
    for column in ("p_full", "occupancy", "throughput", "blocked", "wait"):
        assert found.columns[column] == pytest.approx(exact.columns[column]), column


def test_a_source_under_repetitive_service_is_a_poisson_stream():
    network = TABLE_4[0].network
    sources = [
        source(f"to {s.name}", s.arrival_rate, {s.name: 1}, "rs-rd") for s in network.stations
    ]
    fed = Network([*(s.replace(arrival_rate=0) for s in network.stations), *sources])
    assert evaluate(fed, "lee").columns["p_full"][:3] == pytest.approx(
        [0.393, 0.326, 0.368], abs=5e-4
    )


def test_both_algorithms_solve_the_same_equations():
    line = Network.tandem(1, [1.5, 1, 2, 1.2], [1] * 4, [1, 0, 2, 1])
    *others, last = line.stations
    looped = Network([*others, last.replace(routes={"s1": 1e-8})])
    first, second = evaluate(looped, "lee"), evaluate(line, "lee")
    assert first.columns["occupancy"] == pytest.approx(second.columns["occupancy"], abs=1e-6)


def test_a_route_to_itself_only_slows_a_station():
    looping = Station("A", 1, service_rate=5, arrival_rate=6, buffer=3, routes={"A": 0.5})
    result = evaluate(Network([looping]), "lee")
    assert result.rejection == pytest.approx(2.4**4 / sum(2.4**n for n in range(5)))


def test_an_unreachable_loop_stays_empty():
    loop = [Station(a, 1, mean_stay=1, routes={b: 0.5, "A": 0.4}) for a, b in ("BC", "CB")]
    result = evaluate(Network([*loop, Station("A", 1, mean_stay=1, arrival_rate=1)]), "lee")
    assert list(result.distribution()["probability"]) == pytest.approx([1, 0, 1, 0, 0.5, 0.5])


def test_gridlock_is_not_reported_as_an_answer():
    clique = [
        Station(i, 1, mean_stay=1, arrival_rate=50, routes={j: 0.24 for j in "ABCDE" if j != i})
        for i in "ABCDE"
    ]
    with pytest.raises(NotSolvedError, match="gridlock"):
        evaluate(Network(clique), "lee")


@pytest.mark.parametrize(
    ("head", "reason"),
    [
        (Station("A", 2, mean_stay=1, arrival_rate=1), "more than one server"),
        (Station("A", 1, mean_stay=1, arrival_rate=1, routes={"B": 1}, blocking="rs-rd"), "rs-rd"),
        (source("A", 1, {"B": 0.5}, "rs-fd"), "rs-fd"),
    ],
)
def test_refusals(head, reason):
    with pytest.raises(InputError, match=reason):
        evaluate(Network([head, Station("B", 1, mean_stay=1)]), "lee")
