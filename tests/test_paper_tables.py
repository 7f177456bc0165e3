import numpy as np
import pytest
from paper_tables import de_boer, lee
from paper_tables.truths import Truth, Truths

from capopt import Network


def test_the_scenarios_are_those_of_de_boers_table_1():
    lines = list(de_boer.scenarios(2))
    assert len(set(lines)) == 784
    first, second = lines[-1].stations
    assert (first.service_rate, second.service_rate, first.arrival_rate) == (1, 1.3, 26)
    sizes = [(len(counts) * len(tenths)) ** n for n, (counts, tenths) in de_boer.GRIDS.items()]
    assert sizes == [784, 8000, 6561, 7776]


def test_a_truth_is_kept_even_after_a_run_that_was_cut_short(tmp_path, monkeypatch):
    file, line = tmp_path / "truths", Network.tandem(1, [1, 1], [1, 1])
    file.write_text('["cut short", 0.')
    assert Truths(file).of(line, 1000).rejection == pytest.approx(5 / 9)
    monkeypatch.delattr("paper_tables.truths._compute")
    assert Truths(file).of(line, 1000).rejection == pytest.approx(5 / 9)


def test_the_worst_error_is_not_left_to_a_short_simulation():
    class Noisy:
        def of(self, line, arrivals):
            return Truth(0.5 + (arrivals < de_boer.ARRIVALS[-1]) / 10, 0.1, arrivals)

    scored = de_boer.score([Network.tandem(1, [1], [1])] * 3, Noisy())
    assert scored.errors[:, de_boer.METHODS.index("loss")] == pytest.approx(np.zeros(3))


@pytest.mark.parametrize("case", lee.TABLE_1 + lee.TABLE_2)
def test_the_inferred_networks_give_lees_simulated_figures(case):
    assert lee.measures(case, "exact") == pytest.approx(case.simulated, abs=0.003)
