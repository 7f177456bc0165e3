import pytest

from capopt.wording import phrases


@pytest.mark.parametrize(
    ("share", "words"),
    [
        (0.0172, "1 arrival in 58"),
        (0.317, "32 arrivals in 100"),
        (1.2345e-5, "1 arrival in 81,000"),
        (1e-12, "almost no arrivals"),
        (0, "no arrivals"),
    ],
)
def test_a_share_as_one_in_so_many(share, words):
    assert phrases.one_in(share, "arrival") == words


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0.017234, "1.72%"),
        (1, "100%"),
        (0.99999, "over 99.9%"),
        (1e-9, "under 0.0001%"),
        (None, "-"),
    ],
)
def test_a_percentage_never_rounds_to_all_or_nothing(share, text):
    assert phrases.percent(share) == text


def test_lists_read_as_english():
    assert phrases.listed(["a"]) == "a"
    assert phrases.listed(["a", "b", "c"]) == "a, b and c"
    assert phrases.listed(["a", "b", "c", "d"], most=2) == "a, b and 2 more"


@pytest.mark.parametrize(
    ("unit", "one", "many"), [("day", "day", "days"), ("Hours", "Hour", "Hours"), ("s", "s", "s")]
)
def test_only_english_units_of_time_are_inflected(unit, one, many):
    assert (phrases.singular(unit), phrases.plural(unit)) == (one, many)


def test_a_narrow_interval_does_not_read_as_a_point():
    assert phrases.span((0.0171, 0.0173)) == "1.71% to 1.73%"
    assert phrases.span((0.31672, 0.31731)) == "31.67% to 31.73%"
    assert phrases.number_span((0.65712, 0.65738)) == "0.6571 to 0.6574"


@pytest.mark.parametrize(
    ("time", "unit", "words"),
    [
        (0.0125, "day", "0.0125 days (18.0 minutes)"),
        (0.25, "day", "0.250 days (6.00 hours)"),
        (3, "day", "3.00 days"),
        (0.25, "shift", "0.250 shift"),
    ],
)
def test_a_short_time_is_also_given_in_a_smaller_unit(time, unit, words):
    assert phrases.readable_duration(time, unit) == words
