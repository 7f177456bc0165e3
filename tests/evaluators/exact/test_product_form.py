import numpy as np
import pytest
from topologies import (
    assert_agree,
    central_server,
    cyclic,
    looped,
    network,
    reversible,
    tandem,
    tangled,
)

import capopt
from capopt import Network, Station
from capopt.problems.errors import NotApplicableError, UnstableError

MANY = {"servers": [2, 1, 3]}
BOUNDS = {"min_population": 2, "max_population": 6}
REJOINING = [[0.3, 0.3, 0.4], [0.2, 0.1, 0.7], [1, 0, 0]]

FORMS = [
    ("M/M/c/K", tandem([5], "bas", servers=[2])),
    ("M/M/c/K", network([[], [0, 0, 1], []], [2, None, None], "bas", arrivals=[1, 0.1, 0])),
    ("Jackson", tandem([None, None], "bas", servers=[1, 2])),
    ("Gordon and Newell", tangled([None, 5, 6], "bas", 5, **MANY)),
    ("Gordon and Newell", tangled([None] * 3, "bbs-so", 5, **MANY)),
    *(("PF1", cyclic([3, 4], rule, 6)) for rule in ("bas", "bbs-so", "bbs-o", "rs-rd", "rs-fd")),
    ("PF1", cyclic([3, 4], "bbs-sno", 5)),
    ("PF1", cyclic([3, 4], "bas", 7, servers=[3, 2])),
    ("PF1", cyclic([3, 4], ["bas", "bbs-so"], 6, servers=[2, 3])),
    ("PF1", network([[0.2, 0.8], [0.5, 0.5]], [3, 4], ["stop", "bas"], population=6)),
    ("PF2", cyclic([3, 4, 3], "bbs-so", 7)),
    ("PF2", cyclic([3, 4, 3, 5], ["bbs-so", "rs-rd", "rs-fd", "bbs-o"], 13)),
    ("PF2", tangled([3, 4, 3], "rs-rd", 7)),
    ("PF2", network(REJOINING, [4, 3, 5], "rs-rd", population=9, **MANY)),
    ("PF3", central_server([3, 2, 4], "rs-rd", 6, **MANY)),
    ("PF3", central_server([2, None, None], "bbs-so", 6, **MANY)),
    ("PF3", central_server([3, 2, 4], ["rs-rd", "bbs-so", "rs-fd"], 6)),
    ("PF4", reversible([3, 2, 4], "rs-rd", **MANY)),
    ("PF4", reversible([3, None, 4], "rs-rd", population=6, **MANY)),
    ("PF4", reversible([3, 2, 4], "recirculate", **BOUNDS, **MANY)),
    ("PF5", reversible([3, 2, 4], "stop", population=6)),
    ("PF5", reversible([3, 2, 4], "stop", **BOUNDS, **MANY)),
    ("PF7", tangled([3, 3, 5], "bas", 4, **MANY)),
    ("PF7", tangled([1, 1, 2], "bas", 2)),
    ("PF7", network(REJOINING, [2, 2, None], "bas", population=3, **MANY)),
    ("PF8", looped([None] * 3, "stop", **BOUNDS, **MANY)),
    ("PF8", looped([None] * 3, "recirculate", **BOUNDS, **MANY)),
    ("PF8", tandem([None] * 2, "recirculate", min_population=3)),
]


@pytest.mark.parametrize(("name", "study"), FORMS, ids=[name for name, _ in FORMS])
def test_each_form_is_named_and_agrees_with_the_chain(name, study):
    result = capopt.evaluate(study, "product-form")
    assert f"The product form is {name}" in result.warnings[0]
    assert_agree(result, capopt.evaluate(study, "exact"))


@pytest.mark.parametrize(
    ("study", "condition"),
    [
        (tandem([2, 2], "bas"), "no product form when open"),
        (tandem([2, None], "bas"), "from outside to 's0' but never the other way"),
        (looped([2, 2, 2], "rs-rd"), "reversible routing"),
        (tangled([3, 3, 5], "bas", 5), "population of at most 4"),
        (tangled([3, 3, 5], ["bas", "rs-rd", "bas"], 4), "PF7 needs one rule"),
        (tangled([3, 4, 3], "rs-rd", 6), "flows each way.*at least 7.*non-empty"),
        (tangled([3, 4, None], "rs-rd", 6), "limit on every buffer"),
        (central_server([None, 2, 3], "bbs-so", 6), "condition B"),
        (cyclic([3, 3, 3], "bbs-sno", 6), "population below 6"),
        (cyclic([3, 4], "rs-rd", 7), "deadlock"),
        (Network([Station("a", 1, mean_stay=1, saturated=True)]), "saturated"),
        (cyclic([None] * 3, "bas", 10**6), "Gordon and Newell's, but"),
    ],
)
def test_a_refusal_names_the_condition_that_fails(study, condition):
    with pytest.raises(NotApplicableError, match=condition):
        capopt.evaluate(study, "product-form")


def test_a_large_closed_network_agrees_with_mean_value_analysis():
    stays = np.geomspace(1e-3, 1e3, 40)
    stays[-5:] = stays[-1]
    jobs = np.zeros(40)
    for population in range(1, 1001):
        times = stays * (1 + jobs)
        jobs = population * times / times.sum()
    result = capopt.evaluate(cyclic([None] * 40, "bas", 1000, rates=1 / stays), "product-form")
    assert result.columns["occupancy"] == pytest.approx(jobs, rel=1e-9)
    assert result.throughput == pytest.approx(1000 / times.sum(), rel=1e-9)


def test_a_large_crowded_cycle_moves_as_its_free_places_do():
    study = cyclic([30] * 100, "bbs-so", 3000 - 25, rates=[2] * 100)
    assert capopt.evaluate(study, "product-form").throughput == pytest.approx(2 * 25 / (25 + 99))


def test_an_overloaded_unlimited_queue_is_unstable():
    with pytest.raises(UnstableError, match="'s2'"):
        capopt.evaluate(Network.tandem(1, [2, 1], [1, 1], ["unlimited"] * 2), "product-form")
