"""A seeded sample of benchmarks/hardening.py, whose checks assert what every result must obey."""

import hardening
import pytest

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_random_studies_give_sound_figures_or_a_refusal():
    outcomes = {hardening.check_evaluation(number) for number in range(40)}
    assert {"simulation", "exact", "product-form"} <= outcomes


def test_plans_for_random_studies_keep_their_ceilings():
    outcomes = {hardening.check_optimization(number) for number in (1, 2, 3, 10)}
    assert {"optimal", "best_found"} <= outcomes
