"""The check passes a study that is true to its log, and says how one is not."""

import json

import numpy as np
import pandas as pd
import pytest

import capopt
from capopt.fitting import check_history

WORKING_WEEK = np.outer([1.4] * 5 + [0] * 2, [0] * 8 + [3] * 8 + [0] * 8).ravel()


@pytest.fixture(scope="module")
def day_unit(ward_log):
    return ward_log(60 * WORKING_WEEK, stay=0.12, days=182)


def test_the_logs_side_is_a_count_of_those_present(day_unit):
    check = capopt.fit(day_unit).check()
    moments = np.arange("2024-01-02", "2024-06-25", 10, dtype="datetime64[m]")
    present = np.searchsorted(np.sort(day_unit.start), moments)
    present -= np.searchsorted(np.sort(day_unit.end), moments)
    ward = check.stations.loc["Ward"]
    assert ward.log_mean == pytest.approx(present.mean(), rel=0.02)
    assert (ward.log_p85, ward.log_p95) == pytest.approx(np.quantile(present, [0.85, 0.95]), abs=1)
    tuesday_noon = present.reshape(25, 168, 6)[:, 12].mean()
    assert check.week.log[24 + 12] == pytest.approx(tuesday_noon, rel=0.03)
    assert check.reproduced
    assert json.loads(json.dumps(check.to_dict(), allow_nan=False))["reproduced"] is True


def test_a_steady_study_does_not_reproduce_a_working_week(day_unit):
    check = capopt.fit(day_unit, steady=True).check()
    assert check.stations.model_mean["Ward"] == pytest.approx(60 * 0.12, rel=0.04)
    assert check.summary == "The model does not reproduce the past in Ward."
    (warning,) = check.warnings
    assert "85th percentile" in warning
    assert "its week has another shape" in warning


@pytest.mark.parametrize("seed", range(4))
def test_chance_alone_is_no_miss(ward_log, seed):
    """Half a year of a small ward with long stays is often over 10% from its long run."""
    truth = capopt.Station("Ward", 40, arrival_rate=0.8, mean_stay=12)
    log = ward_log(0.8, stay=12, days=182, seed=seed)
    assert check_history(log, capopt.Network([truth], time_unit="day")).reproduced


def test_a_wide_gap_that_may_be_chance_is_no_pass():
    """The log has 2 present. A month of the study has 3, with an SD of about 1.5."""
    log = pd.DataFrame({"unit": "Ward", "start": [0, 0, 10], "end": [30, 10, 30]})
    study = capopt.Network([capopt.Station("Ward", 20, arrival_rate=0.1, mean_stay=30)])
    assert "too short to tell" in check_history(log, study).summary


def test_a_study_in_hours_is_checked_against_a_log_of_dates(ward_log):
    wrong = capopt.Station("Ward", 99, arrival_rate=5 / 24, mean_stay=5 * 24)
    check = check_history(ward_log(5, stay=4), capopt.Network([wrong], time_unit="hour"))
    assert check.stations.loc["Ward", ["log_mean", "model_mean"]].tolist() == pytest.approx(
        [20, 25], rel=0.06
    )
    assert "beds in use on average" in check.warnings[0]


def test_no_identifier_reaches_the_study_the_check_or_the_replay(ward_log, tmp_path):
    log = ward_log(2).assign(id=lambda log: [f"MRN{i}" for i in log.id])
    log.loc[5, "end"] += np.timedelta64(4_000, "D")
    log.loc[9, "start"] = None
    fitted = capopt.fit(log.set_index("id", drop=False))
    told = [fitted.to_dict(), fitted.account(), fitted.check().to_dict(), fitted.replay().to_dict()]
    assert "stray end" in json.dumps(told)
    assert "MRN" not in json.dumps(told)
