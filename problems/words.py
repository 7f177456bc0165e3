"""What a study calls its servers and its jobs."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields

from capopt.problems import checks
from capopt.problems.errors import InputError

_LONGEST = 40


@dataclass(frozen=True)
class Words:
    """The nouns of every message and report, in the singular and the plural."""

    server: str = "bed"
    servers: str = "beds"
    job: str = "patient"
    jobs: str = "patients"
    station: str = "unit"
    stations: str = "units"

    def to_dict(self) -> dict[str, str]:
        """The nouns that differ from the default, with each plural that is not the regular one."""
        document = {}
        for role in ("server", "job", "station"):
            one, many = getattr(self, role), getattr(self, f"{role}s")
            if one != getattr(Words, role) or many != _plural(one):
                document[role] = one
            if many != _plural(one):
                document[f"{role}s"] = many
        return document


def words_of(value: object) -> Words:
    """From a table that gives each noun in the singular, the plural or both."""
    if isinstance(value, Words):
        return value
    given = checks.table(value, "words", '{ server = "machine", job = "part" }')
    checks.known_fields(given, [role.name for role in fields(Words)])
    nouns = {role: _noun(noun, f"words.{role}") for role, noun in given.items()}
    for role in ("server", "job", "station"):
        if role in nouns:
            nouns.setdefault(f"{role}s", _plural(nouns[role]))
        elif f"{role}s" in nouns:
            nouns[role] = _singular(nouns[f"{role}s"])
    return Words(**nouns)


def _noun(value: object, field: str) -> str:
    noun = checks.label(value, field).strip()
    if len(noun) > _LONGEST:
        raise InputError(f"{field} is too long. Give 1 to {_LONGEST} characters.", field=field)
    return noun


def _plural(noun: str) -> str:
    if re.search(r"[^aeiou]y$", noun):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")


def _singular(noun: str) -> str:
    for candidate in (noun[:-3] + "y", noun[:-2], noun[:-1]):
        if _plural(candidate) == noun and not noun.endswith(("rses", "ases", "uses")):
            return candidate
    return noun.removesuffix("s") or noun
