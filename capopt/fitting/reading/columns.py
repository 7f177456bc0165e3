"""Which column of a log holds the id, the unit and each time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.wording import phrases

_KEY = "(id|identifier|no|nr|num|number|key|ref)"
_PLACE = "(unit|ward|station|node)"
_WHEN = "(date|time|stamp|dttm|dtm|dt|ts|at|on|of|utc|local|days?|hours?|minutes?|seconds?)*"


def _timed(*events: str) -> tuple[str, ...]:
    return tuple(f"{_WHEN}{event}{_WHEN}" for event in events)


# Patterns for a header without its spaces and punctuation, the most telling first. An admission's
# id beats a patient's, and the time of entering a unit beats that of entering the hospital.
_USUAL_NAMES = {
    "id": (
        f"(hadm|admission|encounter|spell|visit|case|journey){_KEY}|csn",
        f"(patient|pat|subject|person|customer|job|client|entity){_KEY}?|mrn|pid|nhs{_KEY}",
        f"id{_KEY}?|encounter|spell|visit|case",
        f"(stay|episode|hospital|account){_KEY}",
    ),
    "unit": (
        f"(care|curr|currcare|nursing)?{_PLACE}(name)?",
        f"(care)?{_PLACE}(code|{_KEY})",
        "(department|dept|location)(name|code|id)?",
    ),
    "start": _timed(
        f"({_PLACE}|stay|transfer|moved?)(start|in|entry|admit|admission|arrival)",
        "(start(ed)?|in|from|begin|enter(ed)?|entry|checkin)",
        "(admit(ted)?|adm|admission|arrival|arrived?)",
    ),
    "end": _timed(
        f"({_PLACE}|stay|transfer|moved?)(end|out|exit|discharge|departure)",
        "(end(ed)?|out|to|until|stop|finish(ed)?|exit(ed)?|left|leave|checkout)",
        "(discharged?|disch|departure|depart(ed)?)",
    ),
    "ready": _timed(
        "(discharge|transfer|medically)?(ready|fit)((for|to)(discharge|transfer|move|leave))?",
        "serviceend",
    ),
}
_MEANINGS = {
    "id": "the admission or patient",
    "unit": "the unit",
    "start": "when a stay starts",
    "end": "when a stay ends",
}


def _squashed(header: str) -> str:
    """A header without its case, its punctuation or a remark in brackets."""
    plain = unicodedata.normalize("NFKC", header[: checks.MAX_NAME]).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", plain)


def recogniser(given: Mapping[str, str | None]) -> Callable[[str], bool]:
    """A test of whether a cell reads as the name of a column that we need."""
    named = [_squashed(part) for name in given.values() if name for part in name.split("+")]
    usual = [pattern for patterns in _USUAL_NAMES.values() for pattern in patterns]
    known = re.compile("|".join(filter(None, named + usual)))
    return lambda cell: bool(known.fullmatch(_squashed(cell)))


def usual_columns(headers: Sequence[str], role: str) -> list[int]:
    """The positions of the columns with the most telling name for a role."""
    words = [_squashed(header) for header in headers]
    for pattern in _USUAL_NAMES[role]:
        if found := [i for i, word in enumerate(words) if re.fullmatch(pattern, word)]:
            return found
    return []


def find_columns(
    headers: Sequence[str], given: Mapping[str, str | None], source: str
) -> dict[str, list[int]]:
    """Each role's position, or for a time those of its date and of its time of day.

    `ready` changes what a stay means, so it is used only when it is given.
    """
    found = {
        role: _named(headers, role, name, source) if name else _guessed(headers, role, source)
        for role, name in given.items()
        if name or role != "ready"
    }
    roles: dict[int, str] = {}
    for role, positions in found.items():
        other = roles.setdefault(positions[-1], role)
        if other != role and role != "ready":
            reason = f"column {headers[positions[-1]]!r} cannot be both --{other} and --{role}."
            raise InputError(f"{source}: {reason} Give each its own column.")
    return found


def _named(headers: Sequence[str], role: str, name: str, source: str) -> list[int]:
    found = [i for i, header in enumerate(headers) if header == name.strip()] or [
        i for i, header in enumerate(headers) if _squashed(header) == _squashed(name) != ""
    ]
    if len(found) == 1:
        return found
    if found:
        reason = f"{len(found)} columns are named {name!r}, so --{role} is unclear. Rename one."
    elif name.count("+") == 1 and role not in ("id", "unit"):
        return [_named(headers, role, part, source)[0] for part in name.split("+")]
    else:
        advice = checks.suggestion(name, filter(None, headers))
        reason = f"there is no column {checks.shown(name)} for --{role}. {advice}"
    raise InputError(f"{source}: {reason}")


def _guessed(headers: Sequence[str], role: str, source: str) -> list[int]:
    found = usual_columns(headers, role)
    if len(found) == 1:
        return found
    words = {_squashed(headers[i]): i for i in found}
    for word, date in words.items():
        clock = words.get(word.replace("date", "time"), date)
        if clock != date and len(found) == 2:
            return [date, clock]
    if found:
        names = phrases.listed([repr(headers[i]) for i in found])
        reason = f"columns {names} could each give {_MEANINGS[role]}. Choose one with --{role}."
    else:
        names = phrases.listed([checks.shown(header) for header in headers if header], most=25)
        reason = (
            f"no column has a usual name for {_MEANINGS[role]}. Name it with --{role}. "
            f"The columns are: {names or 'none'}."
        )
    raise InputError(f"{source}: {reason}")
