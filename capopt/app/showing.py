"""Putting words, tables, charts and progress on the page.

Streamlit reads labels and messages as Markdown, in which a ward's name could be a link or fetch a
picture. So whatever may hold a user's text goes through a template that escapes it.
"""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import streamlit as st

from capopt.app.jobs import Job, explained
from capopt.app.session import Session
from capopt.charts.pictures import picture
from capopt.wording import phrases
from capopt.wording.tables import FigureTable
from capopt.wording.templating import render

STEPS = ("1. Start", "2. Edit", "3. Today", "4. Ask", "5. What if", "6. Take away")
_AT_ONCE = 0.25  # seconds to wait for work before showing progress instead
_POLL = 0.4  # seconds between looks at work in progress
_PATIENCE = 5  # seconds without news, after which the compiler is the likely cause
_OPEN_WARNINGS = 3
_MARKS = re.compile(r"[!#$&*\-./:<=>@[\\\]_`|~]")


def say(text: str | None, kind: str = "plain") -> None:
    """A paragraph. The kinds are in the style sheet: lead, heading, note, warning, error, done."""
    if text:
        st.html(render("capopt.app", "text", text=text, kind=kind))


def error(message: str) -> None:
    # A message may start with the name of a file, whose case must stay.
    say(message if re.match(r"\S*[.:_]", message) else phrases.capital(message), "error")


def warnings(notices: Sequence[str]) -> None:
    for notice in notices[:_OPEN_WARNINGS]:
        say(notice, "warning")
    if rest := notices[_OPEN_WARNINGS:]:
        with st.expander(f"{phrases.counted(len(rest), 'more warning')}"):
            for notice in rest:
                say(notice, "warning")


def tables(*shown: FigureTable | None) -> None:
    for table in filter(None, shown):
        st.html(render("capopt.app", "table", table=table))


def chart(
    session: Session, slot: str, caption: str, draw: Callable[..., Any], *data: object
) -> None:
    """One of `capopt.charts`, as an image, in which nothing can run or be fetched."""
    # The data is kept with its identity, so that no later object can take that over.
    _, svg = session.remember(
        ("chart", slot), list(map(id, data)), lambda: (data, picture(draw, *data, format="svg"))
    )
    say(caption, "heading")
    text = svg.decode()
    st.image(text[text.index("<svg") :], width="stretch", alt=label(caption))


def label(text: str) -> str:
    """A widget's label that holds a user's text, which Markdown must show as it is."""
    # The word joiner, which is not seen, keeps "www.a.org" from a link and ":x:" from an emoji.
    return _MARKS.sub(lambda mark: f"\u2060\\{mark[0]}\u2060", " ".join(text.split()))


@contextmanager
def errors_shown() -> Iterator[None]:
    """An error ends the block, and stands where the rest of it would have."""
    try:
        yield
    except Exception as raised:
        error(explained(raised))


def watch(session: Session, jobs: Mapping[Hashable, Job[Any]], doing: str) -> bool:
    """Show the progress of some jobs, by their slots, and draw the page again when one has more.

    Gives whether they have all come to their end. Ask before reading their results.
    """
    deadline = time.monotonic() + _AT_ONCE
    for job in jobs.values():
        while job.running and job.draft is None and time.monotonic() < deadline:
            job.wait(_AT_ONCE / 10)
    states = _states(jobs.values())
    with st.container():  # always there, so that what follows keeps its place
        if any(is_running for is_running, _ in states):
            _progress(list(jobs.values()), states, doing)
            return False
        cancelled = [slot for slot, job in jobs.items() if job.cancelled]
        if cancelled:
            with st.container(horizontal=True, vertical_alignment="center"):
                say("Cancelled.", "note")
                st.button("Start again", f"again {doing}", on_click=session.restart, args=cancelled)
    return not cancelled


def _states(jobs: Iterable[Job[Any]]) -> list[tuple[bool, bool]]:
    return [(job.running, job.draft is None) for job in jobs]


@st.fragment(run_every=_POLL)
def _progress(jobs: list[Job[Any]], drawn: list[tuple[bool, bool]], doing: str) -> None:
    running = [job for job in jobs if job.running]
    if not running or _states(jobs) != drawn:
        st.rerun()
    job = running[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(job.share or 0.0, label(f"{doing}… {job.label or _why_silent(job)}"))
        if st.button("Cancel", key=f"cancel {doing}"):
            for job in running:
                job.cancel()
            st.rerun()


def _why_silent(job: Job[Any]) -> str:
    is_slow = time.monotonic() - job.started > _PATIENCE
    return "After installing, the first use of each method takes up to a minute." * is_slow


def go_to(step: int) -> None:
    """For a button's callback. Steps count from 1."""
    st.session_state["step"] = STEPS[step - 1]


def onward(text: str, step: int) -> None:
    st.button(text, key=f"onward {text} {step}", on_click=go_to, args=(step,))
