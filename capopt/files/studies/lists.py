"""Several names in one cell: `Surgery; Escalation`, or `Surgery 80%; Escalation 20%`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from capopt.files.tables.words import Names

NOTHING = "none"
_QUOTED = r'"(?:[^"]|"")*+"'
_SEPARATOR = r"[;\n]"
_COMMA = r"(?<!\d),|,(?!\d)"  # one between digits marks decimals
_AFTER_A_NAME = re.compile(rf"({_QUOTED})\s*+[=:]?(.*)", re.DOTALL)
_SHARE_AT_END = re.compile(r"(.+) \(?(\d*[.,]?\d+ ?%|\d?[.,]\d+)\)?", re.DOTALL)
_PLAIN = re.compile(r"[^\W\d_]\w*( \w+)*")


def entries_of(text: str, known: Names) -> list[tuple[str, str | None]]:
    """Each name, and the value beside it if there is one.

    >>> entries_of("Ward 1, Ward 2", Names([]))
    [('Ward 1', None), ('Ward 2', None)]
    >>> entries_of('"East; top" = 0,8; West 20%', Names([]))
    [('East; top', '0,8'), ('West', '20%')]
    """
    has_separator = re.search(_SEPARATOR, re.sub(_QUOTED, "", text))
    separator = _SEPARATOR if has_separator else _COMMA
    pieces = re.findall(rf"(?:{_QUOTED}|(?!{separator}).)++", text, re.DOTALL)
    entries = [_entry(piece.strip(), known) for piece in pieces if piece.strip()]
    if known.find(text) and not all(known.find(name) for name, _ in entries):
        return [(text, None)]
    return entries


def _entry(piece: str, known: Names) -> tuple[str, str | None]:
    if quoted := _AFTER_A_NAME.fullmatch(piece):
        return _unquoted(quoted[1]), _unquoted(quoted[2].strip()) or None
    name, sign, value = piece.partition("=" if "=" in piece else ":")
    if not sign and (share := _SHARE_AT_END.fullmatch(piece)):
        name, value = share.groups()
    if known.find(piece) and not known.find(name):
        return piece, None
    return name.strip(), _unquoted(value.strip()) or None


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text


def text_of(entries: Iterable[str] | Mapping[str, object]) -> str:
    """A list of names or a table of values, as `entries_of` reads it.

    >>> text_of(["Surgery", "East; top"]), text_of({"nurses": 2.0}), text_of([])
    ('Surgery; "East; top"', 'nurses = 2', 'none')
    """
    pieces = [_shown(name) for name in entries]
    if isinstance(entries, Mapping):
        pieces = [f"{_shown(name)} = {_shown(value)}" for name, value in entries.items()]
    return "; ".join(pieces) or NOTHING


def _shown(value: object) -> str:
    if not isinstance(value, str):
        return repr(value).removesuffix(".0")
    if _PLAIN.fullmatch(value) and value.casefold() != NOTHING:
        return value
    return '"{}"'.format(value.replace('"', '""'))
