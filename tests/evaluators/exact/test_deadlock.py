import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from topologies import central_server, cyclic, looped, network, tandem, tangled

import capopt
from capopt import deadlock_cycle
from capopt.evaluators.exact.markov.chain import generate
from capopt.problems.fields import BLOCKING_RULES

RULE_PAIRS = list(itertools.combinations_with_replacement(BLOCKING_RULES[:6], 2))
FED_LOOP = [[0, 0.5, 0.5], [0, 0, 0.5], [0, 0.5, 0]]


@pytest.mark.parametrize(
    ("study", "cycle"),
    [
        (cyclic([2, 1, 2], "bas", 5), None),
        (cyclic([2, 1, 2], "bbs-so", 4), None),
        (cyclic([2, 1, 2], "bbs-so", 5), ("s0", "s1", "s2")),
        (cyclic([2, 1, 2], ["bas", "rs-rd", "bas"], 5), ("s1", "s2", "s0")),
        (cyclic([2, 3], "bbs-sno", 3), None),
        (cyclic([2, 3], "bbs-sno", 4), ("s0", "s1")),
        (central_server([2, 4, 1], "rs-fd", 2), None),
        (central_server([2, 4, 1], "rs-fd", 3), ("s0", "s2")),
        (central_server([2, 4, 1], "rs-rd", 6), None),
        (central_server([2, 4, 1], "rs-rd", 7), ("s0", "s1")),
        (central_server([2, 1, 4], ["bas", "bas", "bbs-so"], 5), None),
        (central_server([None, 1, 1], "bbs-so", 50), None),
        (tandem([1, 1, 1], "bbs-so"), None),
        (looped([1, 1, 1], "bas"), None),
        (looped([1, 1, 1], "rs-rd"), None),
        (looped([1, 1, 1], "bbs-so"), ("s0", "s1")),
        (looped([None, 1, 1], "bbs-so"), None),
        (network([[0.5]], [2], "bbs-so", arrivals=[1]), None),
        (network(FED_LOOP, [1, 1, 1], "bbs-so", arrivals=[1, 0, 0]), ("s1", "s2")),
        (network(FED_LOOP, [1, 1, 1], "bbs-o", arrivals=[1, 0, 0]), None),
        (network([[], *FED_LOOP[1:]], [1, 1, 1], "bbs-so", arrivals=[1, 0, 0]), None),
        (tandem([2, 3], "stop", min_population=1), None),
        (tandem([2, 3], "stop", min_population=2), ("s0",)),
    ],
)
def test_the_cycle(study, cycle):
    assert deadlock_cycle(study) == cycle


def gets_stuck(study):
    """Whether the chain has a closed class of states in which some station finishes no job."""
    states, moves = generate(study)
    size = (len(states.codes),) * 2
    graph = csr_array((moves.rate, (moves.source, moves.target)), size)
    count, classes = connected_components(graph, connection="strong")
    origin = classes[moves.source]
    closed = set(range(count)) - set(origin[origin != classes[moves.target]])
    finishers = np.where(moves.link >= 0, states.rules.links["source"][moves.link], -1)
    return any(set(range(len(study.stations))) - set(finishers[origin == c]) for c in closed)


@pytest.mark.parametrize("rules", RULE_PAIRS)
def test_it_agrees_with_the_chain(rules):
    mixed = [rules[0], rules[1], rules[0]]
    studies = [looped([2, 1, 2], mixed), network(FED_LOOP, [1, 2, 1], mixed, arrivals=[1, 0, 0])]
    studies += [central_server([2, 3, 2], mixed, population) for population in range(2, 8)]
    if "bbs-o" not in rules:  # under which only the start can fill two destinations at once
        studies += [tangled([2, 3, 2], mixed, population) for population in range(2, 8)]
    for study in studies:
        assert (deadlock_cycle(study) is not None) == gets_stuck(study), study


def test_a_long_cycle_is_checked_in_one_pass():
    rates = [1] * 500
    assert deadlock_cycle(cyclic([2] * 500, "bbs-so", 999, rates=rates)) is None
    assert len(deadlock_cycle(cyclic([2] * 500, "bbs-so", 1000, rates=rates))) == 500


@pytest.mark.parametrize("method", ["exact", "simulation", "auto"])
def test_every_method_refuses_with_the_cycle(method):
    with pytest.raises(capopt.InputError, match="deadlock on the cycle s0 -> s1 -> s0"):
        capopt.evaluate(looped([1, 1, 1], "bbs-so"), method)
