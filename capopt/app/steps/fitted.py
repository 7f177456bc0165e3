"""Step 1, from a log: the real beds, the fitted study, and its check against history."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import streamlit as st

import capopt
from capopt import charts
from capopt.app import showing
from capopt.app.jobs import Job
from capopt.app.session import History, Session, Study
from capopt.app.steps.opening import adopt
from capopt.files.tables.sources import Source
from capopt.fitting import FittedNetwork
from capopt.problems.checks import MAX_COUNT
from capopt.wording import phrases
from capopt.wording.history import history_table

_MOST_ASKED = 60  # wards whose beds are asked for here. The others' can be edited afterwards.


def draw(session: Session, log: Source, key: str, settings: Mapping[str, Any]) -> None:
    """`settings` are the keywords of `fit`, and `key` tells one upload from another."""
    # The wards are not known until the log has been fitted once, without their beds.
    reading = session.job("reading", (key, settings), lambda _: capopt.fit(log, **settings))
    showing.watch(session, {"reading": reading}, "Reading the log")
    if reading.error:
        showing.error(reading.error)
    if (unbedded := reading.result) is None:
        return
    beds_box, results_box = st.columns([1, 3], gap="large")
    with beds_box:
        beds = _real_beds(unbedded, key)

    def work(job: Job[FittedNetwork]) -> FittedNetwork:
        job.draft = fitted = capopt.fit(log, beds=beds, **settings) if beds else unbedded
        fitted.check()
        return fitted

    with results_box:
        checking = session.job("checking", (key, settings, beds), work)
        showing.watch(session, {"checking": checking}, "Checking the model against the log")
        if checking.error:
            showing.error(checking.error)
        if (fitted := checking.best) is not None:
            bed_flags = [
                word for pair in beds.items() for word in ("--beds", "{}={}".format(*pair))
            ]
            history = History(fitted, tuple(_flags(settings)), tuple(bed_flags))
            study = Study(log.name, fitted, history=history)
            _show(session, study, fitted, is_checked=checking.result is not None)


def _real_beds(fitted: FittedNetwork, key: str) -> dict[str, int]:
    showing.say("Real beds", "heading")
    showing.say("Without them, the most patients ever seen stand for the beds.", "note")
    beds = {}
    for station in fitted.stations[:_MOST_ASKED]:
        count = st.number_input(
            showing.label(station.name),
            min_value=1,
            max_value=MAX_COUNT,
            value=None,
            placeholder=f"{station.servers} seen",
            key=f"beds {station.name} {key}",
            persist_state="session",
        )
        if count is not None:
            beds[station.name] = count
    return beds


def _show(session: Session, study: Study, fitted: FittedNetwork, *, is_checked: bool) -> None:
    stays, period = phrases.counted(fitted.counts["stays"], "stay"), fitted.period
    wards = phrases.counted(len(fitted.stations), "ward")
    showing.say(f"{stays} in {wards}, from {period['from']} to {period['to']}.", "lead")
    if is_checked:
        check = fitted.check()
        showing.say(check.summary, "done" if check.reproduced else "warning")
    showing.warnings(fitted.warnings)
    st.button("Use this study", type="primary", on_click=adopt, args=(session, study))
    if is_checked:
        showing.tables(history_table(check))
        showing.warnings(check.warnings)
        showing.chart(session, "history", "The model beside the log", charts.history, check)
    set_aside = [f"Rows set aside ({reason}): {n:,}" for reason, n in fitted.set_aside.items()]
    for line in (*fitted.findings, *set_aside):
        showing.say(line, "note")


def _flags(settings: Mapping[str, Any]) -> list[str]:
    flags = []
    for keyword, value in settings.items():
        if keyword == "day_first":
            flags.append("--day-first" if value else "--month-first")
        else:
            flags += [f"--{keyword.rstrip('_').replace('_', '-')}", str(value)]
    return flags
