"""Step 1, from a log: choosing its columns."""

from __future__ import annotations

from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from capopt.app import showing
from capopt.app.session import Session
from capopt.app.steps import fitted
from capopt.files.tables.sources import Source
from capopt.fitting.reading import Outline, outline
from capopt.fitting.reading.headers import ROLES

_SHAPES = {
    "A stay, with its start and end": ("start", "end"),
    "A stay, with its start and length": ("start", "length"),
    "An event, such as a move": ("time",),
}
_LABELS = {
    "id": "Admission or patient",
    "unit": "Ward",
    "start": "Start of the stay",
    "end": "End of the stay",
    "length": "Length of the stay",
    "time": "Time of the event",
    "class": "Kind of patient",
    "ready": "Ready to move on",
    "requested": "Bed requested",
    "home": "Home ward",
}
_DATE_ORDERS = {None: "Tell from the log", True: "1 February", False: "2 January"}


def draw(session: Session, upload: UploadedFile, is_open: bool) -> None:
    log, key = Source(upload.name, upload.getvalue()), upload.file_id
    showing.say(f"The columns of {log.name}", "heading")
    choices = st.container()
    settings = _settings(key)
    encoding = settings["encoding"]
    found = session.remember("outline", (key, encoding), lambda: outline(log, encoding=encoding))
    with choices:
        settings |= _columns(found, key)
    if is_open:
        given = {name: value for name, value in settings.items() if value is not None}
        fitted.draw(session, log, key, given)


def _columns(found: Outline, key: str) -> dict[str, str | None]:
    """The keywords of `fit` that name columns."""
    shapes = list(_SHAPES)
    likely = next((i for i, shape in enumerate(shapes) if _SHAPES[shape][-1] in found.likely), 0)
    shape = st.radio("Each row is", shapes, likely, key=f"shape {key}", horizontal=True)
    chosen = {}
    for roles in (("id", "unit", *_SHAPES[shape]), ("class", "ready", "requested", "home")):
        for role, place in zip(roles, st.columns(4), strict=False):
            with place:
                chosen["class_" if role == "class" else role] = _column(role, found, key)
    return chosen


def _column(role: str, found: Outline, key: str) -> str | None:
    about, likely = ROLES[role], found.likely.get(role)
    # The likely one may be a date and a time of day in two columns.
    names = list(dict.fromkeys([*filter(None, [likely]), *found.columns]))
    title = _LABELS[role] if about.guessed else f"{_LABELS[role]} (optional)"
    # Left empty, such a column would be guessed again, and not be left out.
    is_needed = bool(likely) and about.guessed
    return st.selectbox(
        title,
        names,
        index=0 if is_needed else None,
        placeholder=f"Not used. It may be {likely}" if likely else "None chosen",
        help=f"The column of {about.meaning}. Messages call it `--{role}`.",
        key=f"column {role} {key}",
    )


def _settings(key: str) -> dict[str, Any]:
    with st.expander("Dates, time zone and other settings"):
        places = iter([*st.columns(3), *st.columns(3)])
        return {
            "day_first": next(places).selectbox(
                "01/02/2024 is",
                _DATE_ORDERS,
                format_func=_DATE_ORDERS.__getitem__,
                key=f"order {key}",
            ),
            "timezone": next(places).text_input(
                "Time zone", placeholder="Such as Europe/London", key=f"zone {key}"
            )
            or None,
            "time_unit": next(places).selectbox(
                "Unit of time, and of times that are plain numbers",
                ["minute", "hour", "day", "week"],
                index=None,
                placeholder="day",
                key=f"time unit {key}",
            ),
            "days": next(places).number_input(
                "Days covered, if the dates were shifted", 1, value=None, key=f"days {key}"
            ),
            "pool": next(places).number_input(
                "Join the wards with fewer stays than", 1, value=None, key=f"pool {key}"
            ),
            "encoding": next(places).text_input(
                "Encoding of a CSV file", placeholder="Such as cp932", key=f"encoding {key}"
            )
            or None,
        }
