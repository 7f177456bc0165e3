import numpy as np
import pytest

from capopt import InputError, Network, evaluate
from capopt.evaluators.decomposition.pairs import chain


def test_two_single_servers_match_the_chain_solved_by_hand():
    # With all rates 1, the states (0,0), (1,0), (0,1), (1,1) and (blocked,1) weigh 2:3:2:1:1.
    result = evaluate(Network.tandem(1, [1, 1], [1, 1]), "pairs")
    assert result.rejection == pytest.approx(5 / 9)
    assert result.stations["p_full"].tolist() == pytest.approx([5 / 9, 4 / 9])
    assert result.stations["blocked"].tolist() == pytest.approx([1 / 9, 0])
    assert result.blocking["probability"].tolist() == pytest.approx([1 / 4])


@pytest.mark.parametrize(("servers", "buffers"), [([3, 4], [2, 1]), ([70, 60], [0, 3])])
def test_two_stations_are_exact(servers, buffers):
    line = Network.tandem(servers[0], [1.1, 1.2], servers, buffers)
    ours, exact = evaluate(line, "pairs"), evaluate(line, "exact")
    np.testing.assert_allclose(ours.stations, exact.stations[ours.stations.columns], atol=1e-7)
    for kind in ("occupancy", "arrival"):
        found, expected = (r.distribution(kind)["probability"] for r in (ours, exact))
        np.testing.assert_allclose(found, expected, atol=1e-8)


def test_three_stations_match_an_independent_implementation():
    line = Network.tandem(10, [2, 1, 0.5], [6, 9, 15])
    assert evaluate(line, "pairs").rejection == pytest.approx(0.3181321, abs=1e-6)


@pytest.mark.parametrize("rates", [[1, 1, 1], [2, 2, 0.4], [0.4, 2, 2], [3, 0.2, 3]])
def test_dropping_rare_states_changes_nothing(rates, monkeypatch):
    line = Network.tandem(28, rates, [30, 32, 30])
    cut = evaluate(line, "pairs").stations
    monkeypatch.setattr(chain, "ALWAYS_WHOLE", 1000)
    np.testing.assert_allclose(cut, evaluate(line, "pairs").stations, atol=1e-6)


def test_huge_wards_are_refused_with_an_alternative():
    with pytest.raises(InputError, match=r"minutes.*holding"):
        evaluate(Network.tandem(5000, [1, 1, 1], [5000] * 3), "pairs")


def test_it_doubts_a_long_queue_only_where_it_is_not_exact():
    three = Network.tandem(1, [0.5, 1, 0.5], [2, 6, 2], [0, 0, 20])
    assert evaluate(three, "pairs").warning_codes == ["doubtful"]
    assert evaluate(three.with_buffers([0, 0, 3]), "pairs").warnings == ()
    assert evaluate(Network.tandem(1, [0.5, 0.5], [2, 2], [0, 20]), "pairs").warnings == ()
