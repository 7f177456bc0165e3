"""The text of a study in TOML and JSON, read and written."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import tomli_w

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network

MAX_NESTING = 20
_WIDEST_LINE = 110
_TOO_DEEP = f"it is nested more than {MAX_NESTING} levels deep. A study needs six."
_QUOTED = r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
_QUOTED += r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?"""
_TOML_SLIPS = re.compile(
    rf"{_QUOTED}|#[^\n]*"
    r"|=[^\S\n]*+(?P<unquoted>(?:[\d.,]++[^\S\n]?%|\d++,\d++|(?i:true|false|unlimited|n/?a)\b))"
    r"|(?P<space>[\xa0\u2007\u202f\u3000])",
    re.DOTALL,
)
_FENCE = re.compile(r"\A\s*+```\w*(\n.*)```\s*\Z", re.DOTALL)


def parse_toml(text: str, source: object) -> object:
    # A very long dotted key or number costs tomllib gigabytes.
    bare = re.sub(rf"{_QUOTED}|#[^\n]*", "", text, flags=re.DOTALL)
    if re.search(rf"(?:\.[\w \t-]*+){{{MAX_NESTING}}}", bare):
        raise InputError(f"{source}: {_TOO_DEEP}")
    if re.search(r"\b\w{10000}", bare):
        raise InputError(f"{source}: it holds a number or a word of more than 10,000 characters.")
    return _parse(tomllib.loads, "TOML", _TOML_SLIPS.sub(_mend_toml, text), source)


def _mend_toml(found: re.Match[str]) -> str:
    """Quote `16%` and `5,46`, which have one meaning though TOML forbids them bare."""
    if found["unquoted"]:
        return f'= "{found["unquoted"]}"'
    return " " if found["space"] else found[0]


def parse_json(text: str, source: object) -> object:
    return _parse(lambda t: json.loads(t, object_pairs_hook=_without_repeats), "JSON", text, source)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        name = table.get("name") if "servers" in table else None
        reason = f"{checks.shown(key)} is given twice. Keep one."
        raise InputError(reason, name if isinstance(name, str) else None)
    return table


def _parse(parser: Callable[[str], object], kind: str, text: str, source: object) -> object:
    text = _FENCE.sub(r"\1", text)
    try:
        document = parser(text)
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ValueError as error:
        raise InputError(_syntax_message(str(error), kind, text, source)) from None
    if _deeper_than(MAX_NESTING, document):
        raise InputError(f"{source}: {_TOO_DEEP}")
    return document


def _deeper_than(levels: int, value: object) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(levels - 1, item) for item in items)


def _syntax_message(complaint: str, kind: str, text: str, source: object) -> str:
    cause = re.split(r" \(at |: line \d|; use sys", complaint)[0][:200]
    place = re.search(r"line (\d+),? column", complaint)
    if not place:
        return f"{source}: this is not valid {kind} ({cause})."
    line = text.split("\n")[int(place[1]) - 1].strip()
    if re.search("overwrite|Duplicate|twice", cause):
        advice = "A field is given twice: keep one, or add the [[stations]] line that is missing."
    elif re.search("[“”‘’]", line):
        advice = 'Use straight quotation marks (").'
    elif kind == "JSON":
        advice = "JSON takes no comments, and no comma after the last item."
    else:
        advice = "Text, and a route's name with a space in it, go in quotation marks."
    reason = f"{checks.shown(line)} is not valid {kind} ({cause}). {advice}"
    return f"{source}, line {place[1]}: {reason}"


def dumps(network: Network) -> str:
    """The study as the text of a TOML file, laid out to be edited by hand.

    >>> print(dumps(Network.tandem(10, [2], [5])), end="")
    [[stations]]
    name = "s1"
    servers = 5
    service_rate = 2.0
    arrival_rate = 10.0
    """
    settings = check_network(network).to_dict()
    blocks = []
    for name, calendar in settings.pop("calendars", {}).items():
        blocks.append(f"[calendars.{_key(name)}]\n{_assignments(calendar)}")
    for station in settings.pop("stations"):
        blocks.append(f"[[stations]]\n{_assignments(station)}")
    for job_class in settings.pop("classes", []):
        visits = job_class.pop("at", {})
        own = "".join(_visit(name, visit) for name, visit in visits.items())
        blocks.append(f"[[classes]]\n{_assignments(job_class)}{own}")
    return "\n".join([_assignments(settings), *blocks]).lstrip("\n")


def _visit(station: str, fields: Mapping[str, Any]) -> str:
    """On one line if it fits. TOML does not let a table in braces run on to the next."""
    line = f"at.{_key(station)} = {_inline(fields)}\n"
    if len(line) <= _WIDEST_LINE:
        return line
    return "".join(f"at.{_key(station)}.{key} = {_inline(v)}\n" for key, v in fields.items())


def _assignments(fields: Mapping[str, Any]) -> str:
    return "".join(f"{_key(key)} = {_inline(value)}\n" for key, value in fields.items())


def _inline(value: object) -> str:
    """On one line. tomli-w alone would give each table a section, and each item a line."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        items = [_inline(item).removesuffix(".0") for item in value]
        return f"[{', '.join(items)}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def dumps_json(document: object) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
