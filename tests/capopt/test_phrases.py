import pytest

from capopt import phrases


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
