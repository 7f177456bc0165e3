"""Section 3.2 of Balsamo's survey, and its Theorem 2."""

from functools import partial

import pytest
from topologies import (
    RATES,
    assert_agree,
    central_server,
    cyclic,
    looped,
    merge,
    network,
    reversible,
    split,
    tandem,
    tangled,
)

import capopt

exact = partial(capopt.evaluate, method="exact")

INDICES = ["occupancy", "throughput", "utilization", "p_full"]
FOUR = ["bbs-so", "bbs-o", "rs-rd", "rs-fd"]
FIVE = [*FOUR, "bbs-sno"]
CONDITION_B = [[0, 1, 0, 0], [0, 0, 0.4, 0.6], [1, 0, 0, 0], [0.5, 0, 0.5, 0]]


def condition_b(capacities, rule):
    return network(CONDITION_B, capacities, rule, population=5)


IDENTITIES = {
    "IV two-node": (lambda rule: cyclic([3, 4], rule, 6), FOUR),
    "IV two-node, N ≤ B1 + B2 − 2": (lambda rule: cyclic([3, 4], rule, 5), FIVE),
    "IV cyclic": (lambda rule: cyclic([2, 3, 2, 4], rule, 8), FOUR),
    "IV cyclic, N < Bi + Bj": (lambda rule: cyclic([2, 3, 3, 4], rule, 4), FIVE),
    "IV central, only B1 finite": (lambda rule: central_server([2, None, None], rule, 6), FIVE),
    "IV central, B1 infinite": (
        lambda rule: central_server([None, 2, 3], rule, 6),
        ["bbs-so", "bbs-sno", "rs-fd"],
    ),
    "V tandem": (partial(tandem, [2, 1, 3]), FOUR),
    "V tandem of two, B1 infinite": (partial(tandem, [None, 2]), FIVE),
    "V split, only B1 finite": (partial(split, [2, None, None]), FOUR),
    "V split, B1 infinite": (partial(split, [None, 1, 2]), ["bbs-so", "bbs-sno", "rs-fd"]),
    "V merge": (partial(merge, [2, 1, 3]), FOUR),
    "V merge, only B1 finite": (partial(merge, [2, None, None]), FIVE),
    "VI reversible, open": (partial(reversible, [2, 3, 2]), ["rs-rd", "stop"]),
    "VI reversible, closed": (partial(reversible, [2, 3, 2], population=5), ["rs-rd", "stop"]),
    "VI any routing": (lambda rule: tangled([2, 3, 3], rule, 4), ["bbs-so", "rs-fd"]),
    "VI condition B": (partial(condition_b, [None, 2, None, None]), FOUR),
    "VI N < Bi + Bj": (lambda rule: tangled([2, 3, 3], rule, 3), ["bbs-so", "bbs-sno"]),
}


@pytest.mark.parametrize(("build", "rules"), IDENTITIES.values(), ids=IDENTITIES)
def test_identical_rules(build, rules):
    first = exact(build(rules[0]))
    for rule in rules[1:]:
        assert_agree(exact(build(rule)), first, INDICES)


def test_a_mixture_of_identical_rules_is_identical_too():
    mixed = exact(cyclic([2, 3, 2, 4], FOUR, 8))
    assert_agree(mixed, exact(cyclic([2, 3, 2, 4], "bbs-so", 8)), INDICES)


def test_stop_and_recirculate_hold_the_same_jobs():
    build = partial(looped, [None] * 3, min_population=2, max_population=5)
    assert_agree(exact(build("stop")), exact(build("recirculate")), ["occupancy", "p_full"])


@pytest.mark.parametrize(
    ("after", "before"),
    [
        (cyclic([2, 3], "bas", 4), cyclic([3, 4], "bbs-so", 4)),
        (cyclic([2, 3], "bas", 5), cyclic([3, 4], "bbs-so", 5)),
        (cyclic([2, 3, 2], "bas", 5), cyclic([3, 4, 3], "bbs-so", 5)),
        (central_server([None, 1, 2], "bas", 5), central_server([None, 2, 3], "bbs-o", 5)),
    ],
)
def test_one_more_place_turns_blocking_after_service_into_before(after, before):
    assert exact(after).columns["throughput"] == pytest.approx(
        exact(before).columns["throughput"], rel=1e-9
    )


def test_one_more_place_does_the_same_on_an_open_line():
    after, before = exact(tandem([None, 2], "bas")), exact(tandem([None, 3], "bbs-so"))
    jobs, blocked = after.columns["occupancy"], after.columns["blocked"][0]
    assert before.columns["occupancy"] == pytest.approx([jobs[0] - blocked, jobs[1] + blocked])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (cyclic([2, 3, 2], "bas", 6), cyclic([3, 4, 3], "bbs-so", 6)),
        (central_server([None, 2, 3], "rs-rd", 6), central_server([None, 2, 3], "bbs-so", 6)),
        (cyclic([2, 3, 3, 4], "bbs-sno", 5), cyclic([2, 3, 3, 4], "bbs-so", 5)),
    ],
)
def test_rules_differ_outside_the_conditions(one, other):
    assert exact(one).throughput != pytest.approx(exact(other).throughput, rel=1e-4)


def test_stop_is_a_closed_network_with_the_outside_as_a_station():
    stop = exact(looped([None] * 3, "stop", min_population=2, max_population=6))
    routing = [[0, 0.5, 0.2, 0.3], [0.1, 0, 0.6, 0.3], [0.3, 0, 0, 0.7], [2 / 3, 1 / 3, 0, 0]]
    rates = [*RATES[:3], 0.3]
    closed = exact(network(routing, [None] * 3 + [4], "bbs-o", rates=rates, population=6))
    for column in ("occupancy", "throughput", "blocked"):
        assert closed.columns[column][:3] == pytest.approx(stop.columns[column], rel=1e-9)


def test_a_symmetric_cycle_passes_jobs_as_fast_as_free_places():
    jobs, places = (exact(cyclic([3] * 4, "bbs-so", n, rates=[1] * 4)) for n in (5, 7))
    assert jobs.throughput == pytest.approx(places.throughput, rel=1e-9)


def test_an_admitted_job_sees_the_network_without_itself():
    seen = exact(cyclic([4, 3, 5], "bbs-so", 10)).distribution("arrival").query("station == 's1'")
    without = exact(cyclic([3, 2, 5], "bbs-so", 9)).distribution().query("station == 's1'")
    assert list(seen.probability) == pytest.approx([*without.probability, 0], abs=1e-12)
