import pytest

from capopt import Network, Performance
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


@pytest.mark.parametrize(
    ("today", "words"),
    [
        (0.05, "down from 1 in 20 (5.00%) today"),
        (0.2, "down from 20.0% today"),
        (0.01, "up from 1 in 100 (1.00%) today"),
        (0.0205, "much the same as 1 in 49 (2.05%) today"),
    ],
)
def test_a_change_is_claimed_only_where_the_intervals_part(today, words):
    def simulated(share):
        interval = (share - 0.001, share + 0.001)
        line = Network.tandem(1, [1], [1])
        return Performance(line, method="simulation", rejection=share, rejection_ci=interval)

    assert phrases.against(simulated(today), simulated(0.02)) == words


def test_a_narrow_interval_does_not_read_as_a_point():
    assert phrases.span((0.0171, 0.0173)) == "1.71% to 1.73%"
    assert phrases.span((0.31672, 0.31731)) == "31.67% to 31.73%"
