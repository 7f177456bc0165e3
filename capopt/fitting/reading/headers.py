"""The usual names of a log's columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from capopt.problems import checks
from capopt.problems.time_units import unit_named

_KEY = "(id|identifier|no|nr|num|number|key|ref)"
_PLACE = "(unit|ward|station|node)"
_UNITS = "(days?|hours?|minutes?|seconds?)"
_WHEN = f"(date|time|stamp|dttm|dtm|dt|ts|at|on|of|utc|local|{_UNITS})*"
_LENGTH_UNIT = f"(in)?({_UNITS}|weeks?|nights?|hrs?|mins?|secs?|[dh])?"
_PART = "(stay|transfer|moved?|bed|room|location|dept|department|episode|epi|fce|segment)"
_WHOLE = "(spell|hospital|hosp|admission|encounter|visit|case)"
_IN = "(start(ed)?|in|begin|entry|enter(ed)?|admit(ted)?|adm|admission|arrival|arrived?)"
_OUT = "(end(ed)?|out|stop|exit|left|leave|discharged?|disch|departure|depart(ed)?)"
_LENGTH = "(los|lengthofstay|staylength|length|duration|stay|servicetime)"


def _timed(*events: str) -> tuple[str, ...]:
    return tuple(f"{_WHEN}({event}){_WHEN}" for event in events)


class Role(NamedTuple):
    """What a column gives, and patterns for its squashed header, the most telling first."""

    meaning: str
    patterns: tuple[str, ...]
    is_name: bool = False  # rather than a time
    # A column that changes what the study means is used only when it is asked for.
    guessed: bool = True


# An admission's id beats a patient's, and the times in a unit beat those in the hospital.
ROLES = {
    "id": Role(
        "the admission or patient",
        (
            f"(hadm|admission|encounter|spell|visit|case|journey){_KEY}|csn|caseconceptname",
            f"(patient|pat|subject|person|customer|job|client|entity){_KEY}?|mrn|pid|nhs{_KEY}",
            f"id{_KEY}?|encounter|spell|visit|case|trace{_KEY}?",
            f"(stay|episode|hospital|account){_KEY}",
            f"(hospital|provider|hospitalprovider)spell{_KEY}?|patenccsnid",
        ),
        is_name=True,
    ),
    "unit": Role(
        "the unit",
        (
            f"(care|curr|currcare|nursing)?{_PLACE}(name)?",
            f"(care)?{_PLACE}(code|{_KEY})",
            f"(to|new|current|actual){_PLACE}|{_PLACE}to|(moved?|transferred)to",
            "(department|dept|location)(name|code|id)?",
            "activity(name)?|conceptname",
            f"({_PLACE}|department|dept|location)(desc|description|label|title)",
        ),
        is_name=True,
    ),
    "start": Role(
        "when a stay starts",
        _timed(
            f"({_PLACE}(stay)?|stay|transfer|moved?){_WHEN}{_IN}|{_IN}(to|on|at)?{_PLACE}",
            "start(ed)?|in|from|begin|enter(ed)?|entry|checkin",
            f"{_PART}{_WHEN}{_IN}|{_IN}(to|of)?{_PART}",
            "admit(ted)?|adm|admi|admission|arrival|arrived?",
            f"{_WHOLE}{_IN}",
        ),
    ),
    "end": Role(
        "when a stay ends",
        _timed(
            f"({_PLACE}(stay)?|stay|transfer|moved?){_WHEN}{_OUT}|{_OUT}(of|from)?{_PLACE}",
            "end(ed)?|out|to|until|stop|finish(ed)?|exit(ed)?|left|leave|checkout",
            f"{_PART}{_WHEN}{_OUT}|{_OUT}(of|from)?{_PART}",
            "discharged?|disch?|departure|depart(ed)?",
            f"{_WHOLE}{_OUT}|completed?|completion",
        ),
    ),
    "length": Role(
        "the length of a stay",
        (
            f"({_PLACE}|{_PART}){_LENGTH}{_LENGTH_UNIT}",
            f"{_WHOLE}?{_LENGTH}{_LENGTH_UNIT}",
            f"(bed)?({_UNITS}|nights)(stayed|(in|on)({_PLACE}|hospital|bed))?",
            f"time(spent)?(in|on)({_PLACE}|hospital|bed){_LENGTH_UNIT}",
        ),
    ),
    "time": Role(
        "the time of an event",
        (
            "(event|activity|move|movement|transfer)(date|time|stamp|dttm|dtm|dt|ts)+|movedat",
            "(time)?timestamp|datetime",
            "date|time|when",
        ),
    ),
    "ready": Role(
        "when a patient could have moved on",
        _timed(
            "(discharge|transfer|medically)?(ready|fit)((for|to)(discharge|transfer|move|leave))?",
            "serviceend",
        ),
        guessed=False,
    ),
    "requested": Role(
        "when a bed was asked for",
        _timed("(bed)?request(ed)?|decisiontoadmit|dta"),
        guessed=False,
    ),
    "class": Role(
        "the kind of patient",
        ("(patient|pat|admission|case)?(class|type|category)|admissionmethod",),
        is_name=True,
        guessed=False,
    ),
    "home": Role(
        "the unit to which a patient belonged",
        (f"(home|specialty|speciality|intended|parent){_PLACE}|home",),
        is_name=True,
        guessed=False,
    ),
}


def squashed(header: str) -> str:
    """A header without its case, its punctuation or a remark in brackets."""
    plain = unicodedata.normalize("NFKC", header[: checks.MAX_NAME]).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", plain)


def recogniser(named: Iterable[str | None]) -> Callable[[str], bool]:
    """A test of whether a cell reads as a usual header, or as one of those `named`."""
    given = [squashed(part) for name in named if name for part in name.split("+")]
    usual = [pattern for role in ROLES.values() for pattern in role.patterns]
    known = re.compile("|".join(filter(None, given + usual)))
    return lambda cell: bool(known.fullmatch(squashed(cell)))


def usual_columns(headers: Sequence[str], role: str) -> list[int]:
    """The positions of the columns with the most telling name for a role.

    >>> usual_columns(["Admission date", "Ward", "Episode start"], "start")
    [2]
    """
    words = [squashed(header) for header in headers]
    for pattern in ROLES[role].patterns:
        if found := [i for i, word in enumerate(words) if re.fullmatch(pattern, word)]:
            return found
    return []


def unit_in(header: str) -> str | None:
    """The unit of time that a header names.

    >>> unit_in("LOS (hrs)"), unit_in("losDays"), unit_in("Nights"), unit_in("Patient's stay")
    ('hour', 'day', 'day', None)
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=LOS)|'s\b", " ", header).casefold()
    for word in reversed(re.findall("[a-z]+", spaced)):
        word = re.sub("^(los|bed|duration)", "", word)
        if unit := unit_named("day" if word in ("night", "nights") else word):
            return unit
    return None
