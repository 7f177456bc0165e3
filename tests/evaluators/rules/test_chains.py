"""Each rule against a chain written out here from its definition, with no use of `rules`.

Station a has one server and one waiting place. It sends jobs to b or c, which have one server each,
or out. A state is (jobs at a, the way that a's job is tied to, b is busy, c is busy).
"""

import numpy as np
import pytest

from capopt import Network, Station, evaluate, simulate
from capopt.problems.fields import BLOCKING_RULES

ARRIVALS, SPEED = 1.5, {"a": 2.0, "b": 0.7, "c": 1.1}
WAYS = {"b": 0.5, "c": 0.3, "out": 0.2}
DECLARING = ("bbs-so", "bbs-sno", "rs-fd")
BOUNDS = {"stop": (1, 3), "recirculate": (1, 3)}


def shut(state):
    return {way for way, busy in zip("bc", state[2:], strict=True) if busy}


def turns_away(rule, state):
    jobs, tied, b, c = state
    places = 1 if rule == "bbs-sno" and tied in shut(state) else 2
    return jobs >= places or jobs + b + c >= BOUNDS.get(rule, (0, 9))[1]


def stopped(rule, state):
    """The share of a's server that is blocked."""
    jobs, tied, b, c = state
    if rule in ("bas", "bbs-so", "bbs-sno"):
        return tied in shut(state)
    if rule == "bbs-o":
        return bool(jobs and shut(state))
    if rule == "stop" and jobs:
        return 1 if jobs + b + c == 1 else sum(WAYS[way] for way in shut(state))
    return 0


def next_job(rule, jobs, b, c):
    """The states, with their chances, once a's server has taken its next job."""
    if rule in DECLARING and jobs:
        return [((jobs, way, b, c), share) for way, share in WAYS.items()]
    return [((jobs, None, b, c), 1)]


def moves(rule, state):
    jobs, tied, b, c = state
    is_last = rule in BOUNDS and jobs + b + c == BOUNDS[rule][0]
    if not turns_away(rule, state):
        after = [((2, tied, b, c), 1)] if jobs else next_job(rule, 1, b, c)
        yield from ((new, ARRIVALS * chance) for new, chance in after)
    if is_last and rule == "stop":
        return
    for name in shut(state):
        if rule == "bas" and tied == name:
            yield (jobs - 1, None, b, c), SPEED[name]
        else:  # the last job comes back as an arrival
            yield (jobs + is_last, tied, b and name != "b", c and name != "c"), SPEED[name]
    if not jobs or (rule in ("bas", "bbs-o") and stopped(rule, state)):
        return
    for way, share in ({tied: 1} if tied else WAYS).items():
        if way in shut(state):
            if rule == "bas":
                yield (jobs, way, b, c), SPEED["a"] * share
        elif not (is_last and way == "out"):
            for new, chance in next_job(rule, jobs - 1, b or way == "b", c or way == "c"):
                yield new, SPEED["a"] * share * chance


def solved(rule):
    """The rejection, a's blocked servers, and each station's occupancy."""
    states = [next_job(rule, 1, False, False)[0][0]]
    for state in states:
        states += {new for new, _ in moves(rule, state)} - set(states)
    rates = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for new, rate in moves(rule, state):
            rates[states.index(new), i] += rate
            rates[i, i] -= rate
    rates[0] = 1
    chances = np.linalg.solve(rates, np.eye(len(states))[0])
    return chances @ [[turns_away(rule, s), stopped(rule, s), s[0], s[2], s[3]] for s in states]


def network(rule, on_the_engine=False):
    """A gamma whose sd is its mean is exponential, but is not simulated on the fast path."""
    own = {"a": {"arrival_rate": ARRIVALS, "buffer": 1, "routes": {"b": 0.5, "c": 0.3}}}
    stations = [Station(n, 1, service_rate=rate, **own.get(n, {})) for n, rate in SPEED.items()]
    if on_the_engine:
        stations = [s.replace(stay={"distribution": "gamma", "sd": s.mean_stay}) for s in stations]
    least, most = BOUNDS.get(rule, (None, None))
    return Network(stations, blocking=rule, min_population=least, max_population=most)


def figures(result):
    return [result.rejection, result.columns["blocked"][0], *result.columns["occupancy"]]


@pytest.mark.parametrize("rule", BLOCKING_RULES)
def test_the_exact_chain_follows_the_rule(rule):
    assert figures(evaluate(network(rule), "exact")) == pytest.approx(solved(rule), abs=1e-8)


@pytest.mark.parametrize("on_the_engine", [False, True])
@pytest.mark.parametrize("rule", BLOCKING_RULES)
def test_the_simulator_follows_the_rule(rule, on_the_engine):
    result = simulate(network(rule, on_the_engine), arrivals=200_000)
    assert figures(result) == pytest.approx(solved(rule), abs=0.01)


def test_the_chains_tell_the_rules_apart():
    found = np.array([solved(rule) for rule in BLOCKING_RULES])
    gaps = abs(found[:, None] - found).max(axis=2) + np.eye(len(found))
    assert gaps.min() > 0.03
