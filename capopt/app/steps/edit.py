"""Step 2: the study's tables. They are read as a spreadsheet's are, with the same messages."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from capopt.app import showing
from capopt.app.session import Session, Study
from capopt.files.studies.editing import Rows, columns_of, network_of, tables_of
from capopt.problems.errors import InputError
from capopt.wording import phrases


@dataclass(frozen=True)
class _About:
    title: str
    advice: str
    always_shown: tuple[str, ...]


_TABLES = {
    "stations": _About(
        "Wards",
        "If you rename or remove a ward, do the same wherever the other tables name it.",
        ("name", "servers", "mean_stay", "arrival_rate", "buffer", "cost"),
    ),
    "routes": _About(
        "Routes",
        "The share of those who finish in one ward that go to another: 0.2 or 20%. The rest leave.",
        ("from", "to", "share", "class"),
    ),
    "classes": _About(
        "Classes",
        "Kinds of patient: a row for each ward where a class has its own arrivals or stays. With "
        "classes, all the arrivals are given here.",
        ("class", "station", "arrival_rate", "mean_stay", "priority", "weight"),
    ),
    "calendars": _About(
        "Calendars",
        "Shapes of the day, week and year, such as 8:00-17:00 or Mon-Fri. A ward or a class names "
        "one as its arrival, discharge or open calendar.",
        ("calendar", "hours", "weekdays", "months"),
    ),
    "study": _About("The study", "", ("name", "time_unit", "objective")),
}
_MOST_UNSCROLLED = 25  # rows
_HEADINGS = {"servers": "Beds", "buffer": "Waiting places", "station": "Ward", "sd": "SD of stay"}


class _Draft:
    """The tables as they were typed, mistakes and all. Every cell is text, or None."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.first = {
            table: [{header: _text(cell) for header, cell in row.items()} for row in rows]
            for table, rows in tables_of(study.network).items()
        }
        self.typed = dict(self.first)
        # An editor must be given the same rows for as long as it lives: it keeps only the changes.
        self.given: dict[str, pd.DataFrame] = {}

    def read(self) -> Study | InputError:
        if self.typed == self.first:
            return self.study  # which may know the log that it was fitted to
        said: list[str] = []
        try:
            return self.study.edited(network_of(self.typed, said.append), said)
        except InputError as error:
            return error


def _text(cell: Any) -> str | None:
    if pd.isna(cell) or cell == "":
        return None
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def draw(session: Session) -> None:
    study = session.study
    assert study is not None
    draft = session.remember("draft", session.tables_reset, lambda: _Draft(study))
    status = st.container()
    places = {}
    for table, about in _TABLES.items():
        showing.say(about.title, "heading")
        showing.say(about.advice, "note")
        places[table] = st.container()
        draft.typed[table] = _editor(table, draft, f"{table} {session.tables_reset}")
    read = session.remember("read", (draft, dict(draft.typed)), draft.read)
    if isinstance(read, InputError):
        table = getattr(read, "table", None) or "stations"
        session.mistake = _in_our_headings(read, table)
        with places[table]:
            showing.error(session.mistake)
        with status:
            showing.say(f"Something in {_TABLES[table].title} needs mending. See below.", "warning")
        return
    session.study, session.mistake = read, None
    unit = read.network.time_unit
    units = (
        f"Stays are in {phrases.plural(unit)}, and rates per {phrases.singular(unit)}. "
        if unit
        else ""
    )
    with status:
        showing.say(
            f"{units}Click a cell and type; the last line adds a row. Edits apply at once.", "done"
        )
    if read is not draft.study:
        with places["stations"]:
            showing.warnings(read.warnings)
    showing.onward("See today", 3)


def _in_our_headings(error: InputError, table: str) -> str:
    """A message that calls the table and the column what the page does."""
    message = re.sub(f"^{table}", _TABLES[table].title, str(error))
    if column := getattr(error, "column", None):
        return message.replace(f"column {column!r}", f"column {_heading(column)!r}")
    return message


def _editor(table: str, draft: _Draft, key: str) -> Rows:
    columns = {column.header: column.field for column in columns_of(table)}
    in_use = {header for row in draft.first[table] for header, cell in row.items() if cell}
    usual = in_use | set(_TABLES[table].always_shown)
    place, more = st.container(), []
    if spare := [header for header in columns if header not in usual]:
        more = st.multiselect(
            f"More columns of {_TABLES[table].title}",
            spare,
            format_func=_heading,
            placeholder="Show more columns",
            label_visibility="collapsed",
            width=420,
            key=f"columns {key}",
        )
    # A column that holds something is never hidden.
    more += [h for h in spare if h not in more and any(row[h] for row in draft.typed[table])]
    shown = [header for header in columns if header in usual or header in more]
    key = f"table {key} {len(shown)} {hash(tuple(shown))}"
    if key not in st.session_state:
        draft.given[table] = pd.DataFrame(draft.typed[table], columns=list(columns), dtype="string")
    edited = place.data_editor(
        draft.given[table],
        column_order=shown,
        column_config={
            header: st.column_config.TextColumn(
                _heading(header), help=showing.label(field.help), pinned=header == shown[0]
            )
            for header, field in columns.items()
        },
        num_rows="fixed" if table == "study" else "dynamic",
        height="content" if len(draft.given[table]) <= _MOST_UNSCROLLED else 600,
        hide_index=True,
        placeholder="",
        key=key,
    )
    return [{str(h): _text(cell) for h, cell in row.items()} for row in edited.to_dict("records")]


def _heading(header: str) -> str:
    return _HEADINGS.get(header) or phrases.capital(
        header.replace("servers", "beds").replace("_", " ")
    )
