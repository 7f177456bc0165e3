"""The papers' instances, as solved by an independent exact chain, and other public figures."""

import pytest
from topologies import network

import capopt
from capopt import Network, Station

# The network, its rejection, and each station's p_full, blocked and occupancy.
CASES = {
    "de Boer et al., Table 3, n=2": (
        Network.tandem(10, [1.0, 1.0], [10, 10]),
        0.2384531,
        [0.2384531, 0.2772101],
        [0.4140562, 0.0],
        [8.0295248, 7.6154685],
    ),
    "de Boer et al., Table 3, n=3": (
        Network.tandem(10, [1.0, 1.0, 1.0], [10, 10, 10]),
        0.2473226,
        [0.2473226, 0.3487012, 0.2746698],
        [0.5647346, 0.4426686, 0.0],
        [8.0915089, 7.9694429, 7.5267743],
    ),
    "de Boer et al., Table 4, budget 10": (
        Network.tandem(10, [2.0, 1.0, 0.5], [2, 3, 5]),
        0.7917496,
        [0.7917496, 0.775165, 0.5622139],
        [0.7301237, 0.6083623, 0.0],
        [1.7713757, 2.6908663, 4.1650079],
    ),
    "de Boer et al., Table 4, budget 20": (
        Network.tandem(10, [2.0, 1.0, 0.5], [4, 6, 10]),
        0.5517142,
        [0.5517142, 0.7382914, 0.5857332],
        [1.1116645, 1.0504014, 0.0],
        [3.3530933, 5.533259, 8.9657153],
    ),
    "de Boer et al., Table 4, budget 30": (
        Network.tandem(10, [2.0, 1.0, 0.5], [6, 9, 15]),
        0.3170076,
        [0.3170076, 0.6299578, 0.5609671],
        [1.1599702, 1.3026709, 0.0],
        [4.5749322, 8.132595, 13.6598482],
    ),
    "de Boer et al., Table 4, budget 40": (
        Network.tandem(10, [2.0, 1.0, 0.5], [8, 12, 20]),
        0.1209762,
        [0.1209762, 0.3805731, 0.4128494],
        [0.7173841, 1.0589089, 0.0],
        [5.1125029, 9.8491464, 17.580475],
    ),
    "de Boer et al., Table 4, budget 50": (
        Network.tandem(10, [2.0, 1.0, 0.5], [12, 14, 24]),
        0.0157137,
        [0.0157137, 0.236851, 0.2419036],
        [0.5569655, 0.6101951, 0.0],
        [5.4783973, 10.4530586, 19.685727],
    ),
    "A line with buffers": (
        Network.tandem(4, [1.0, 0.8, 1.5], [5, 6, 3], [2, 0, 3]),
        0.1436875,
        [0.1436875, 0.397625, 0.1983913],
        [0.4926011, 0.2583909, 0.0],
        [4.3703231, 4.5399536, 3.1922682],
    ),
    "Lee et al., Table 4, case 1": (
        network(
            [[0, 0.3, 0.2], [0.2, 0, 0.3], [0.3, 0.2, 0]],
            [3, 3, 3],
            "bas",
            rates=[3.0, 4.0, 3.5],
            arrivals=[1.5, 2.0, 1.8],
        ),
        0.3292872,
        [0.3623328, 0.2964143, 0.3382746],
        [0.0787907, 0.1246576, 0.108251],
        [1.7605258, 1.5809088, 1.6989879],
    ),
    "Lee et al., Table 4, case 2": (
        network(
            [[0, 0.2, 0.4], [0.3, 0, 0.5], [0.2, 0.3, 0]],
            [2, 2, 2],
            "bas",
            rates=[5.0, 4.0, 3.0],
            arrivals=[2.0, 1.0, 1.5],
        ),
        0.4560814,
        [0.3802581, 0.3567826, 0.6233782],
        [0.2326634, 0.217266, 0.0589943],
        [1.0638936, 1.0252993, 1.4721652],
    ),
    "Lee et al., Table 4, case 3": (
        network(
            [[0, 0.4, 0.1], [0.3, 0, 0.1], [0.3, 0.3, 0]],
            [2, 2, 2],
            "bas",
            rates=[4.0, 3.0, 2.0],
            arrivals=[3.0, 1.0, 2.0],
        ),
        0.5108498,
        [0.5157869, 0.4652074, 0.5262653],
        [0.1832683, 0.1007176, 0.1261696],
        [1.3107745, 1.2089458, 1.3449665],
    ),
    "Lee et al., Table 4, case 4": (
        network(
            [[0, 0.3, 0.2], [0.3, 0, 0.2], [0.4, 0.2, 0]],
            [2, 3, 3],
            "bas",
            rates=[2.5, 2.0, 1.5],
            arrivals=[2.0, 1.0, 1.0],
        ),
        0.5128319,
        [0.5857428, 0.4004574, 0.4793845],
        [0.1669482, 0.1748847, 0.1405729],
        [1.4225495, 1.8772062, 2.0873368],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_papers_instances(name):
    study, rejection, *columns = CASES[name]
    result = capopt.evaluate(study, "exact")
    assert result.rejection == pytest.approx(rejection, abs=1e-7)
    for column, values in zip(("p_full", "blocked", "occupancy"), columns, strict=True):
        assert result.columns[column] == pytest.approx(values, abs=1e-7)


@pytest.mark.parametrize("method", ["exact", "product-form"])
def test_gnu_octave_queueing_examples(method):
    def queue(arrivals, rate, servers, places):
        return capopt.evaluate(
            Network.tandem(arrivals, [rate], [servers], [places - servers]), method
        )

    assert queue(40, 30, 3, 7).distribution().probability[0] == pytest.approx(0.255037, abs=1e-6)
    assert queue(50, 10, 4, 6).rejection == pytest.approx(0.293543, abs=1e-6)
    assert queue(3, 2, 2, 5).rejection == pytest.approx(0.085113, abs=1e-6)
    assert queue(3, 2, 2, 5).columns["occupancy"] == pytest.approx([2.00595], abs=1e-5)


@pytest.mark.parametrize("method", ["exact", "product-form"])
def test_ciws_deadlock_example_is_a_slower_queue(method):
    station = Station("a", 1, service_rate=5, arrival_rate=6, buffer=3, routes={"a": 0.5})
    weights = [(6 / 2.5) ** n for n in range(5)]
    rejection = capopt.evaluate(Network([station]), method).rejection
    assert rejection == pytest.approx(weights[-1] / sum(weights), rel=1e-12)
