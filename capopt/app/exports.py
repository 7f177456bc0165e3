"""What the user takes away, besides the study and the report: a workbook, and commands."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from capopt.evaluators.performance import Performance
from capopt.files.tables.writing import Sheet, workbook_bytes
from capopt.planning.solution import Solution
from capopt.wording import answers, results

Records = Sequence[Mapping[str, Any]]


def command_line(words: Iterable[str]) -> str:
    """A command as it is typed on this computer, in which a user's names stay names."""
    return " ".join(map(_quoted_for_windows if os.name == "nt" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w.=-]+", word):
        return word
    if re.search('[$`"%“”„]', word):  # PowerShell reads these even between double quotes
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    return f'"{word}"'


def results_workbook(today: Performance | None, plan: Solution | None, what_ifs: Records) -> bytes:
    """A summary in words, and then every figure, under the names that `--json` gives them."""
    lines: list[tuple[str, str]] = []
    sheets: list[Sheet] = []
    if today is not None:
        lines += [("Today", text) for text in (results.summary(today), results.certainty(today))]
        lines += [("Warning", text) for text in today.warnings]
        sheets += _sheets("Today", today.to_dict(), ["stations", "classes", "blocking", "outliers"])
    if plan is not None:
        lines += [("Plan", text) for text in (answers.headline(plan), answers.certainty(plan))]
        lines += [("Warning", text) for text in plan.warnings]
        if plan.performance is not None:
            sheets += _sheets("Plan", plan.performance.to_dict(), ["stations", "classes"])
        sheets += _sheets("Plan", plan.to_dict(), ["scenarios", "ceilings"])
    if what_ifs:
        sheets.append(_sheet("What-ifs", what_ifs))
    return workbook_bytes(Sheet("Summary", ["About", "Finding"], lines, wrap=True), *sheets)


def _sheets(title: str, document: Mapping[str, Any], keys: list[str]) -> Iterator[Sheet]:
    for key in keys:
        if document.get(key):
            yield _sheet(f"{title}, {key}", document[key])


def _sheet(title: str, records: Records) -> Sheet:
    headers = list(dict.fromkeys(key for record in records for key in record))
    return Sheet(
        title, headers, [[_cell(record.get(key)) for key in headers] for record in records]
    )


def _cell(value: Any) -> str | float | None:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    cell: str | float | None = value
    return cell
