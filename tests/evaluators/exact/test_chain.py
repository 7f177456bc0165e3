import itertools
import math
import pickle
from functools import partial

import numpy as np
import pytest
from topologies import assert_agree, central_server, cyclic, looped, network, reversible, tangled

import capopt
from capopt import Network, Station
from capopt.evaluators.exact.markov import estimate_states, solver
from capopt.evaluators.exact.markov.chain import generate
from capopt.problems.errors import NotApplicableError, UnstableError
from capopt.problems.fields import BLOCKING_RULES

exact = partial(capopt.evaluate, method="exact")


def brute_force(routing, capacities, servers, rates, arrivals, rules):
    """Mean jobs at each station, from the survey's appendix and none of capopt's code.

    Every server carries the destination of its next job, even while idle, and the busy servers
    stand first. The destination after the last station is the exit.
    """
    shares = [[*row, 1 - sum(row)] for row in routing]
    ways = [[j for j, share in enumerate(row) if share > 1e-12] for row in shares]
    owners = [i for i, count in enumerate(servers) for _ in range(count)]
    counts = itertools.product(*(range(capacity + 1) for capacity in capacities))
    states = itertools.product(counts, itertools.product(*(ways[i] for i in owners)))
    index = {state: row for row, state in enumerate(states)}

    def moved(n, source, target):
        return tuple(jobs - (i == source) + (i == target) for i, jobs in enumerate(n))

    def moves(n, heading):
        full = [jobs == most for jobs, most in zip(n, capacities, strict=True)] + [False]
        yield from (
            ((moved(n, None, i), heading), r) for i, r in enumerate(arrivals) if not full[i]
        )
        for server, i in enumerate(owners):
            last = owners.index(i) + min(n[i], servers[i]) - 1
            open_ways = [j for j in ways[i] if j == i or not full[j]]
            if server > last or (rules[i] == "bbs-o" and open_ways != ways[i]):
                continue
            others = heading[:server] + heading[server + 1 :]
            drawn = {j: shares[i][j] for j in ways[i]}
            taken = {heading[server]: 1} if rules[i] in ("bbs-so", "rs-fd") else drawn
            for j, following in itertools.product(taken.keys() & open_ways, drawn):
                state = moved(n, i, j), (*others[:last], following, *others[last:])
                yield state, rates[i] * taken[j] * drawn[following]

    generator = np.zeros((len(index), len(index)))
    for state, row in index.items():
        for following, rate in moves(*state):
            generator[row, index[following]] += rate
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(len(index))[0]) @ np.array([n for n, _ in index])


@pytest.mark.parametrize(
    "rules",
    [*([rule] * 3 for rule in ("bbs-so", "bbs-o", "rs-rd", "rs-fd")), ["bbs-so", "rs-rd", "bas"]],
)
def test_against_brute_force(rules):
    routing = [[0.1, 0.5, 0.4], [0, 0, 0.7], [0, 0, 0]]
    given = {"servers": [2, 1, 1], "rates": [1.0, 1.7, 0.8], "arrivals": [1.5, 0.3, 0]}
    expected = brute_force(routing, [3, 2, 1], rules=rules, **given)
    result = exact(network(routing, [3, 2, 1], rules, **given))
    assert result.columns["occupancy"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("rule", "places"), [("bas", 4), ("bbs-so", 3), ("rs-rd", 3)])
def test_a_saturated_head_feeds_a_plain_queue(rule, places):
    head = Station("a", 1, service_rate=2, saturated=True, routes={"b": 1})
    result = exact(Network([head, Station("b", 1, service_rate=3, buffer=2)], blocking=rule))
    idle = 1 / sum((2 / 3) ** n for n in range(places + 1))
    assert result.throughput == pytest.approx(3 * (1 - idle), rel=1e-12)
    assert result.rejection is None


def test_a_full_cycle_moves_by_swaps():
    # Both jobs move when the later of the two finishes.
    result = exact(cyclic([1, 1], "bas", 2, rates=[1, 2]))
    assert result.throughput == pytest.approx(1 / (1 + 1 / 2 - 1 / 3), rel=1e-12)


@pytest.mark.parametrize("rule", BLOCKING_RULES)
def test_distributions_add_up_to_the_columns(rule):
    result = pickle.loads(pickle.dumps(exact(tangled([4, 4, 5], rule, 5, servers=[2, 1, 2]))))
    states = result.distribution("states").set_index("station")
    means = states.mul(states.probability, axis=0).groupby("station").sum()
    assert states.probability.groupby("station").sum().to_numpy() == pytest.approx(1)
    assert list(means.blocked) == pytest.approx(result.columns["blocked"])
    assert list(means.active + means.blocked + means.waiting) == pytest.approx(
        result.columns["occupancy"]
    )
    assert list(result.blocking.groupby("station").blocked.sum()) == pytest.approx(means.blocked)


def test_poisson_arrivals_see_time_averages_and_blocked_jobs_find_a_full_station():
    result = exact(Network.tandem(3, [1, 1.5], [3, 2]))
    seen, present = result.distribution("arrival"), result.distribution("occupancy")
    assert list(seen.probability[:4]) == pytest.approx(list(present.probability[:4]))
    assert seen.probability.iloc[-1] == pytest.approx(result.blocking.probability[0])


@pytest.mark.parametrize(
    ("load", "rates"),
    [
        (1, [1, 1, 1]),
        (1e-6, [1, 1, 1]),
        (1e6, [1, 1, 1]),
        (1e-2, [1e-3, 1e3, 1]),
        (1e3, [1e3, 1e-3, 1e3]),
    ],
)
@pytest.mark.parametrize("widest_band", [0, 10_000], ids=["iterated", "eliminated"])
def test_stiff_chains_keep_their_smallest_probabilities(load, rates, widest_band, monkeypatch):
    monkeypatch.setattr(solver, "_WIDEST_BAND", widest_band)
    study = reversible([12, 11, 10], "rs-rd", servers=[4, 1, 2], rates=rates, load=load)
    loads = load * np.array([5, 1.7, 3.1]) / 5 / rates
    for p, a, c in zip(exact(study)._distributions["occupancy"](), loads, [4, 1, 2], strict=True):
        weights = np.cumprod([1, *(a / min(n, c) for n in range(1, len(p)))])
        assert p == pytest.approx(weights / weights.sum(), rel=1e-9, abs=1e-100)


def test_iteration_and_elimination_agree_past_a_start_that_never_recurs(monkeypatch):
    routing = [[0, 1, 0, 0], [0, 0, 0.5, 0], [0, 0, 0, 0.5], [0, 0.2, 0, 0]]
    study = network(routing, [2, 5, 5, 5], "stop", arrivals=[0, 1, 0, 0], min_population=2)
    eliminated = exact(study)
    monkeypatch.setattr(solver, "_WIDEST_BAND", 0)
    assert_agree(exact(study), eliminated)
    assert eliminated.columns["occupancy"][0] == 0


def test_an_iteration_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(solver, "_WIDEST_BAND", 0)
    monkeypatch.setattr(solver, "_ROUNDS", 1)
    with pytest.raises(capopt.NotSolvedError, match="did not converge"):
        exact(Network.tandem(8, [1] * 3, [6] * 3))


def test_an_unlimited_queue_is_followed_until_its_tail_is_negligible():
    result = exact(Network.tandem(0.99, [1], [1], ["unlimited"]))
    assert result.columns["wait"] == pytest.approx([99], rel=1e-9)
    assert result.rejection == 0


def test_a_queue_that_blocking_makes_unstable_is_named():
    # Two single servers with no buffer between them pass at most 2/3 of their rate.
    assert exact(
        Network.tandem(0.66, [1, 1], [1, 1], ["unlimited", 0])
    ).throughput == pytest.approx(0.66)
    with pytest.raises(UnstableError, match="'s1'"):
        exact(Network.tandem(0.67, [1, 1], [1, 1], ["unlimited", 0]))


def everywhere(count, capacity, rule, population):
    routing = (1 - np.eye(count)) / (count - 1)
    return network(routing, [capacity] * count, rule, rates=[1] * count, population=population)


@pytest.mark.parametrize(
    "study",
    [
        Network.tandem(10, [1] * 4, [6] * 4),
        looped([3, 3, 4], "bas", servers=[3, 2, 3]),
        looped([4, 4, 4], "stop", min_population=2, max_population=7),
        central_server([None, 3, 3], "bbs-so", 8, servers=[4, 1, 1]),
        cyclic([1] * 16, "bas", 5, rates=[1] * 16),
        everywhere(5, 2, "bas", 7),
    ],
)
def test_the_size_is_known_beforehand(study):
    assert estimate_states(study) == pytest.approx(len(generate(study)[0].codes), rel=0.1)


def test_a_closed_network_without_blocking_has_a_state_for_each_placing():
    assert estimate_states(everywhere(30, None, "bas", 4)) == math.comb(33, 4)


@pytest.mark.parametrize(
    "study",
    [
        capopt.example("geneva"),
        Network.tandem(1, [1, 1], [10**6] * 2),
        looped([12] * 3, "bas", servers=[12] * 3),
        everywhere(3, None, "bas", 10**6),
    ],
)
def test_a_large_chain_is_refused_with_the_limit_and_the_alternatives(study):
    with pytest.raises(NotApplicableError, match=r"states or more.*limit.*Methods that do"):
        exact(study)
