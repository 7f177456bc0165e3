import pytest

from capopt.charts._text import text_width, wrap, wrap_name


@pytest.mark.parametrize(
    "name", ["Surgical intensive care " * 3, "W" * 60, "医療センター" * 8, "a\nb\tc"]
)
def test_wrapping_fits_the_width_and_loses_no_character(name):
    lines = wrap(name, 80)
    assert all(text_width(line) <= 80 for line in lines)
    assert "".join("".join(lines).split()) == "".join(name.split())


def test_very_long_names_that_differ_at_the_end_stay_different():
    east, west = (wrap_name("very long name " * 12 + side, 100) for side in ("east", "west"))
    assert len(east) == 6
    assert "…" in "".join(east)
    assert east != west
