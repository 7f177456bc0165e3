"""The shorthands in which a calendar is typed."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import quick

from capopt import InputError
from capopt.problems.calendars import calendar_of
from capopt.problems.periods import PARTS, as_text, levels_of

WORKING_WEEK = [1] * 5 + [0] * 2
QUIET_WEEKEND = [1] * 5 + [0.2] * 2
OFFICE_HOURS = [0] * 8 + [1] * 9 + [0] * 7
WINTER = [1.15] * 2 + [1] * 9 + [1.15]
SHAPES = [
    ("weekdays", WORKING_WEEK, ["Mon-Fri", "weekdays only", "Monday to Friday", "1 1 1 1 1 0 0"]),
    ("weekdays", WORKING_WEEK, [["Mon", "Tues", "Wed", "Thurs", "Fri"], "weekend = 0"]),
    (
        "weekdays",
        QUIET_WEEKEND,
        ["Sat-Sun = 0.2", "weekend 20%", "Sat and Sun: 0,2", "Sat/Sun -80%"],
    ),
    ("weekdays", QUIET_WEEKEND, ["Mon-Fri, rest = 0.2", "1;1;1;1;1;0,2;0,2", {"weekend": 0.2}]),
    ("weekdays", [1, 0, 0, 0, 1, 1, 1], ["Fri-Mon"]),
    (
        "hours",
        OFFICE_HOURS,
        ["8:00-17:00", "8:00 to 17:00", "8-17", "8am – 5pm", "8-5pm", "08h-17h"],
    ),
    ("hours", OFFICE_HOURS, ["17-08 = 0", "8-noon, noon-17", "from 8.00 to 17.00"]),
    ("hours", [1] * 6 + [0] * 16 + [1] * 2, ["22-6", "10pm-6am"]),
    ("hours", [1] * 24, ["0-24", "all day"]),
    ("months", WINTER, ["Dec-Feb = 1.15", "Dec-Feb +15%", "winter = +15%", "Dec-Feb = 1,15"]),
    ("months", WINTER, ["December to February 115%", "Dec-Feb 1.15", {"Dec-Feb": "+15%"}]),
]


@pytest.mark.parametrize(
    ("part", "levels", "typed"), [(part, levels, t) for part, levels, ways in SHAPES for t in ways]
)
def test_common_shapes(part, levels, typed):
    assert calendar_of("c", {part: typed}).levels(part) == pytest.approx(levels)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"hours": "9-5"}, "has two readings"),
        ({"hours": "1-5pm"}, "has two readings"),
        ({"hours": "8:30-17:00"}, "in whole hours"),
        ({"hours": [1] * 23}, "hours has 23 numbers. Give 24"),
        ({"months": "Dec, Jan, Feb = 1.15"}, "a level to some spans and not to others"),
        ({"months": "Ju"}, "months holds 'ju'"),
        ({"months": "Dec-Feb = -120%"}, "months (January) is -0.2"),
        ({"weekdays": "Mon-Fri = 1, Sat = 0.5"}, "does not say what Sunday is"),
        ({"weekdays": "Mon-Fri, Fri"}, "gives Friday twice"),
        ({"weekdays": [0] * 7}, "all zeros"),
        ({"weekdays": ""}, "has 0 numbers"),
        ({"weekdays": "Mon, " * 999}, "longer than 2,000"),
        ({"daily_sd": 15}, "0.15 is 15%"),
    ],
)
def test_what_is_wrong_or_has_two_readings_is_refused(entry, message):
    with pytest.raises(InputError, match=f"^calendar 'c': .*{re.escape(message)}"):
        calendar_of("c", entry)


@quick(60)
@given(st.sampled_from(list(PARTS)), st.data())
def test_levels_written_as_text_are_read_back(part, data):
    count = len(PARTS[part].labels)
    levels = [data.draw(st.sampled_from([0.0, 1.0, 1e-7, 1 / 3]))] * count
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(1, count - 1))
        levels[start:] = [data.draw(st.sampled_from([0.0, 1.0, 2.5]))] * (count - start)
    if any(levels):
        assert levels_of(part, as_text(part, tuple(levels))) == tuple(levels)
