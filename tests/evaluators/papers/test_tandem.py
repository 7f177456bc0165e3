import itertools

import numpy as np
import pytest

from capopt import InputError, Network, Station, evaluate
from capopt.evaluators.papers.tandem.root import find_root

METHODS = ["loss", "ms", "msc", "br"]
every_method = pytest.mark.parametrize("method", METHODS)

# The lines of de Boer et al.'s Tables 3 and 4, and one with buffers. The rejections, in the order
# of METHODS, come from an independent program.
PUBLISHED = [
    ((10, [1, 1], [10, 10]), [0.2145823, 0.2461441, 0.2309956, 0.172161]),
    ((10, [1, 1, 1], [10, 10, 10]), [0.2145823, 0.2559315, 0.2342864, 0.18104]),
    ((10, [1, 1, 1, 1], [10, 10, 10, 10]), [0.2145823, 0.2589051, 0.2350166, 0.1851568]),
    ((10, [1, 1, 1, 1, 1], [10, 10, 10, 10, 10]), [0.2145823, 0.2597565, 0.2351845, 0.1873975]),
    ((10, [2, 1, 0.5], [2, 3, 5]), [0.6756757, 0.7697203, 0.7553219]),
    ((10, [2, 1, 0.5], [4, 6, 10]), [0.3983429, 0.514447, 0.479045]),
    ((10, [2, 1, 0.5], [6, 9, 15]), [0.1918473, 0.2804904, 0.2414565]),
    ((10, [2, 1, 0.5], [8, 12, 20]), [0.0700479, 0.1040586, 0.0849819]),
    ((10, [2, 1, 0.5], [12, 14, 24]), [0.0034412, 0.0058966, 0.0046241]),
    ((4, [1, 0.8, 1.5], [5, 6, 3], [2, 0, 3]), [0.0990185, 0.144948, 0.1176631]),
]


@pytest.mark.parametrize(("line", "rejections"), PUBLISHED)
def test_published_rejections(line, rejections):
    network = Network.tandem(*line)
    found = [evaluate(network, method).rejection for method in METHODS[: len(rejections)]]
    assert found == pytest.approx(rejections, abs=1e-7)


@pytest.mark.parametrize("method", ["loss", "ms", "msc"])
def test_one_station_is_its_own_queue(method):
    result = evaluate(Network.tandem(3, [2], [2], [3]), method)  # GNU Octave's M/M/2/5
    assert result.rejection == pytest.approx(0.085113, abs=1e-6)
    assert result.columns["occupancy"] == pytest.approx([2.00595], abs=1e-5)
    assert result.warnings == ()


def test_br_offers_the_first_station_the_flow_that_it_admits():
    # P = F / (1 + F) with F = 1 − P.
    assert evaluate(Network.tandem(1, [1], [1]), "br").rejection == pytest.approx((3 - 5**0.5) / 2)


def test_ms_reads_the_next_station_from_a_queue_that_borrows_idle_servers():
    # With the first station all but idle, the second is M/M/1/1+2+3 at a load of 2.
    result = evaluate(Network.tandem(2, [1e9, 1], [3, 1], [0, 2]), "ms")
    p = 2.0 ** np.arange(7) / 127
    second = result.stations.loc["s2"]
    assert second["p_full"] == pytest.approx(p[3:].sum())
    assert second["wait"] * second["throughput"] == pytest.approx(p @ [0, 0, 1, 2, 2, 2, 2])


@pytest.mark.parametrize("method", ["loss", "ms"])
def test_the_first_station_has_an_occupancy_distribution(method):
    result = evaluate(Network.tandem(4, [1, 0.8], [5, 6], [2, 0]), method)
    table = result.distribution()
    assert set(table["station"]) == {"s1"}
    assert table["probability"].iloc[-1] == pytest.approx(result.rejection)
    assert table["probability"] @ table["jobs"] == pytest.approx(result.columns["occupancy"][0])


@pytest.mark.parametrize("method", ["ms", "msc", "br"])
def test_each_station_is_blocked_by_the_next_in_any_order_of_listing(method):
    line = Network.tandem(4, [1, 0.8, 1.5], [5, 6, 3])
    result = evaluate(line.replace(stations=[line.stations[i] for i in (1, 2, 0)]), method)
    blocking = result.blocking.set_index("station").sort_index()
    assert list(blocking["blocked_by"]) == ["s2", "s3"]
    assert list(blocking["blocked"]) == list(evaluate(line, method).columns["blocked"][:2])


@every_method
def test_figures_stay_in_range_at_the_extremes(method):
    for arrival_rate, rates, servers, buffers in itertools.product(
        [1e-6, 1, 4000, 1e6],
        [(1, 1, 1), (1, 1e-6, 1), (1e-6, 1, 1e6), (1e6, 1, 1e-6)],
        [(1, 1, 1), (5000, 5000, 5000), (5000, 1, 200)],
        [(0, 0, 0), (2, 0, 500)],
    ):
        result = evaluate(Network.tandem(arrival_rate, rates, servers, buffers), method)
        columns = np.array(list(result.columns.values()))
        assert np.all(np.isfinite(columns) & (columns >= 0))
        assert np.all(result.columns["p_full"] <= 1)
        assert np.all(result.columns["blocked"] <= servers)
        assert result.rejection == pytest.approx(1 - result.throughput / arrival_rate, abs=1e-8)


def test_msc_warns_where_it_misleads():
    def warnings(servers):
        return " ".join(evaluate(Network.tandem(10, [2, 1, 0.5], servers), "msc").warnings)

    assert "more than 's3' can pass, so at least 20% are" in warnings([20, 14, 16])
    assert "'s3' has 0.5 times the capacity of 's1'" in warnings([12, 14, 24])
    assert warnings([6, 12, 24]) == ""


def test_br_says_that_it_ignores_later_buffers():
    assert (
        "ignores the buffers"
        in evaluate(Network.tandem(1, [2, 2], [1, 1], [0, 1]), "br").warnings[1]
    )


@every_method
@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"routes": {"A": 0.5}}, "not a line"), ({"buffer": "unlimited"}, "unlimited buffer")],
)
def test_refusals(method, changes, reason):
    network = Network([Station("A", 2, mean_stay=1, arrival_rate=1, **changes)])
    with pytest.raises(InputError, match=reason):
        evaluate(network, method)


@pytest.mark.parametrize("root", [1e-25, 0.3, 1 - 1e-9])
def test_a_root_is_found_to_full_relative_precision_even_at_a_step(root):
    assert find_root(lambda x: root - x, 1.0) == pytest.approx(root, rel=1e-11, abs=0)
    assert find_root(lambda x: np.sign(root - x), 1.0) == pytest.approx(root, rel=1e-11, abs=0)
