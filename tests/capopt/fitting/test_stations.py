"""Groups, pools and real beds."""

import pandas as pd
import pytest

import capopt

ROWS = [(1, "MICU", 0, 2), (1, "SICU", 2, 3), (1, "Ward", 3, 9), (2, "SICU", 1, 6)]
ROWS += [(3, "Ward", 4, 10), (4, "Burns", 5, 6)]
ICU = {"micu": "ICU", "SICU": "ICU"}


def test_moves_within_a_group_are_one_stay(fit_rows):
    fitted = fit_rows(ROWS, groups=ICU)
    assert fitted.names == ("Burns", "ICU", "Ward")
    assert (fitted.stations[1].mean_stay, fitted.stations[1].routes) == (4, {"Ward": 0.5})
    assert fitted.units.units["ICU"] == ["MICU", "SICU"]


def test_rare_units_are_pooled(fit_rows):
    fitted = fit_rows(ROWS, pool=2)
    assert fitted.units.stays.to_dict() == {"Other": 2, "SICU": 2, "Ward": 2}
    assert fitted.stations[0].mean_stay == 1.5


@pytest.mark.parametrize("beds", [{"MICU": 3, "sicu": 4}, {"ICU": 7}, pd.Series({"ICU": 7})])
def test_a_groups_beds_are_given_whole_or_by_unit(fit_rows, beds):
    fitted = fit_rows(ROWS, groups=ICU, beds=beds)
    assert fitted.servers == (1, 7, 2)
    assert "No real beds are given for Burns and Ward" in " ".join(fitted.warnings)


def test_beds_and_groups_from_files(fit_rows, tmp_path):
    both, bare, book = tmp_path / "wards.csv", tmp_path / "groups.csv", tmp_path / "wards.xlsx"
    both.write_text("Our wards\nBeds;Ward;Group\n3;MICU;ICU\n4;SICU;ICU\n9,0;Ward;\n16;Total;\n")
    bare.write_text("MICU,ICU\nSICU,ICU\nCCU,ICU\n")
    pd.read_csv(both, sep=";", decimal=",", skiprows=1).to_excel(book, index=False)
    expected = fit_rows(ROWS, groups=ICU, beds={"ICU": 7, "Ward": 9})
    assert fit_rows(ROWS, groups=both, beds=both) == expected
    fitted = fit_rows(ROWS, groups=bare, beds=book)
    assert fitted == expected
    assert "--groups names 'CCU', which the log does not" in " ".join(fitted.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"beds": {"Wrad": 3}}, "--beds names 'Wrad'.*Did you mean 'Ward'"),
        ({"beds": {"Ward": 2.5}}, "beds of 'Ward' is 2.5. Give a whole number"),
        ({"beds": {"Ward": 2, "ward": 3}}, "given twice"),
        ({"beds": [1, 2]}, "Give a mapping"),
        ({"beds": {"MICU": 3}, "groups": ICU}, "--beds lacks 'SICU'"),
        ({"groups": {"ICU": ["MICU", "SICU"]}}, "Give each unit one value"),
        ({"groups": {"ICU": "MICU"}}, "--groups names 'ICU'"),
        ({"groups": "none.csv"}, "no such file"),
        ({"pool": 0}, "pool is 0"),
        ({"days": float("nan")}, "days is nan"),
        ({"days": 1e-9}, "--days is too short"),
        ({"days": 0.5}, "Say what they count with --time-unit"),
        ({"day_first": "yes"}, "True or False"),
        ({"time_unit": "huor"}, "Did you mean 'hour'"),
    ],
)
def test_bad_settings_are_refused(fit_rows, settings, message):
    with pytest.raises(capopt.InputError, match=message):
        fit_rows(ROWS, **settings)
