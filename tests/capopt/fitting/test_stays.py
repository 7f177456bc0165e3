"""Small logs whose figures can be worked out by hand. Times are in days."""

import pytest

import capopt


def figures(fitted):
    return {s.name: (s.arrival_rate, s.mean_stay, dict(s.routes)) for s in fitted.stations}


CLEAN = [(1, "A", 0, 2), (1, "B", 2, 6), (2, "A", 1, 5), (3, "B", 3, 9)]


def test_rates_means_routes_and_peaks(fit_rows):
    fitted = fit_rows(CLEAN, days=10)
    assert figures(fitted) == {"A": (0.2, 3, {"B": 0.5}), "B": (0.1, 5, {})}
    assert fitted.servers == (2, 2)
    assert fitted.units.log_occupancy.tolist() == pytest.approx([0.6, 1.0])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ((2, "A", 1, 5), "duplicate"),
        ((" 2", " a ", 1, 5), "duplicate"),
        ((1, None, 6, None), "no unit"),
        ((1, " NULL", 6, 7), "no unit"),
        (("Total", "", "4 rows", ""), "no unit"),
        ((None, "A", 6, 7), "no id"),
        ((4, "A", None, 7), "no start"),
        ((4, "C", 8, 7), "ends before it starts"),
        (("id", "unit", "start", "end"), "repeated header"),
    ],
)
def test_a_row_that_cannot_be_used_is_counted_and_changes_nothing(fit_rows, row, reason):
    fitted = fit_rows([*CLEAN[::-1], row, (None,) * 4])
    assert fitted == fit_rows(CLEAN)
    assert fitted.set_aside == {reason: 1}
    assert (fitted.counts["rows"], fitted.counts["rows_used"]) == (5, 4)


@pytest.mark.parametrize(
    ("rows", "mended"),
    [
        ([(1, "A", 0, 1), (1, "A", 1, 2)], "moves_merged"),
        ([(1, "A", 0, 1.5), (1, "A", 1, 2)], "overlaps"),
        ([(1, "A", 0, 2), (1, "A", 0.5, 1)], "overlaps"),
        ([(1, "A", 0, 3)], "overlaps"),
        ([(1, "A", 0, None)], "ends_inferred"),
        ([(1, "A", 0, None), (1, "A", 0, 2)], "ends_inferred"),
    ],
)
def test_other_records_of_the_same_stay(fit_rows, rows, mended):
    fitted = fit_rows([*rows, *CLEAN[1:]])
    assert fitted == fit_rows(CLEAN)
    assert fitted.counts[mended] == 1


def test_a_stay_resumes_after_one_that_interrupts_it(fit_rows):
    fitted = fit_rows([(1, "Ward", 0, 10), (1, "Theatre", 2, 3)])
    assert figures(fitted) == {"Theatre": (0, 1, {"Ward": 1}), "Ward": (0.1, 4.5, {"Theatre": 0.5})}


def test_a_stay_of_no_length_keeps_its_place_in_the_journey(fit_rows):
    fitted = fit_rows([(1, "A", 0, 4), (1, "B", 0, 0)])
    assert figures(fitted) == {"A": (0, 4, {}), "B": (0.25, 2, {"A": 1})}
    assert "Every stay in B has no length" in " ".join(fitted.warnings)


def test_a_gap_makes_a_new_arrival_unless_it_is_the_time_to_move(fit_rows):
    rows = [(1, "A", 0, 2), (1, "B", 2.02, 4.02), (1, "A", 8, 10)]
    fitted = fit_rows(rows, time_unit="day")
    assert figures(fitted) == {"A": (0.2, 2, {"B": 0.5}), "B": (0, 2, {})}
    assert fitted.counts["returns"] == 1
    assert figures(fit_rows(rows, max_gap=0)) == {"A": (0.2, 2, {}), "B": (0.1, 2, {})}


def test_a_log_that_seems_to_hide_its_transfers_is_told(fit_rows):
    slow = [row for i in range(20) for row in [(i, "A", i, i + 1), (i, "B", i + 1.25, i + 2)]]
    assert "20 stays begin within a day" in " ".join(fit_rows(slow, time_unit="day").warnings)
    numbered = [(n, *row[1:]) for n, row in enumerate(slow)]
    assert "No id in column 'id' has two stays" in " ".join(fit_rows(numbered).warnings)


def test_an_unfinished_stay_adds_its_time_but_no_route(fit_rows):
    fitted = fit_rows([*CLEAN, (4, "A", 5, None)], days=10)
    assert figures(fitted)["A"] == (0.3, (2 + 4 + 4) / 2, {"B": 0.5})


def test_a_log_in_which_nobody_has_left_still_gives_a_study(fit_rows):
    fitted = fit_rows([(1, "A", 0, 1), (1, "B", 1, 2), (1, "A", 2, None), (2, "C", 1, None)])
    assert figures(fitted)["A"][2] == {"B": 0.5}
    assert "No stay in C has finished" in " ".join(fitted.warnings)


def test_those_present_at_the_first_moment_are_not_arrivals(fit_rows):
    fitted = fit_rows([*CLEAN, (4, "A", 0, 3), (5, "B", 0, 1)], days=10)
    assert (fitted.counts["already_present"], fitted.counts["arrivals"]) == (3, 2)


def test_ready_separates_the_time_blocked(fit_rows):
    rows = [(1, "A", 0, 3, 1), (1, "B", 3, 9, None), (2, "A", 1, 3, 7), (3, "A", 4, None, 7)]
    fitted = fit_rows(rows, ready="ready")
    assert figures(fitted)["A"][1:] == (2, {"B": 0.5})
    assert fitted.units.blocked_time.tolist() == pytest.approx([4 / 3, 0])
    assert "time spent blocked" not in " ".join(fitted.warnings)


def test_waiting_to_leave_altogether_is_an_exit_delay_or_else_told(fit_rows):
    (station,) = fit_rows([(1, "A", 0, 10, 4)], ready="ready").stations
    assert (station.mean_stay, station.exit_delay) == (4, 6)
    steady = fit_rows([(1, "A", 0, 10, 4)], ready="ready", steady=True)
    assert (steady.stations[0].mean_stay, steady.stations[0].exit_delay) == (4, 0)
    assert "wait to leave altogether hold beds in A (0.60)" in " ".join(steady.warnings)


def test_arrivals_are_counted_over_the_time_that_a_unit_had_room(fit_rows):
    rows = [(1, "A", 0, 4), (2, "A", 2, 8), (3, "A", 4, 10)]  # both beds are taken from 2 to 8
    assert fit_rows(rows, beds={"A": 2}).stations[0].arrival_rate == 3 / 4
    assert fit_rows(rows, beds={"A": 3}).stations[0].arrival_rate == 3 / 10
    over = fit_rows([*rows, (4, "A", 5, 6)], beds={"A": 2})
    assert over.stations[0].arrival_rate == 3 / 4
    assert "more patients than beds in A (3 in 2)" in " ".join(over.warnings)


@pytest.mark.parametrize(
    ("slip", "told"),
    [
        ((0, "A", 50, 3_700), "Check row 100, of 3,650 time units, for a mistyped date"),
        ((0, "A", -3_000, -2_999), "Set aside 1 row with stray dates"),
    ],
)
def test_a_mistyped_year_is_pointed_out(fit_rows, slip, told):
    rows = [(i, "A", i, i + 1 + i % 3) for i in range(1, 101)]
    assert told in " ".join(fit_rows([*rows, slip]).warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1, "A", 0, None)], "no stay has an end after its start"),
        ([(1, "A", 5, 2)], "row 0, column 'end': '2' is before the stay's start"),
        ([(None, "A", 0, 1)], r"no row that can be used \(no id: 1\)"),
    ],
)
def test_a_log_without_a_usable_stay_is_refused(fit_rows, rows, message):
    with pytest.raises(capopt.InputError, match=message):
        fit_rows(rows)
