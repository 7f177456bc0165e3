"""Step 3: how the study runs as it is."""

from __future__ import annotations

import streamlit as st

import capopt
from capopt import charts
from capopt.app import showing
from capopt.app.jobs import Job
from capopt.app.session import Session
from capopt.evaluators.performance import Performance
from capopt.problems.network import Network
from capopt.problems.notices import notices_of
from capopt.wording import results, tables, timing

_COLUMNS = ("servers", "buffer", "p_full", "occupancy", "blocked", "utilization")


def evaluation(session: Session, network: Network) -> Job[Performance]:
    def work(job: Job[Performance]) -> Performance:
        return capopt.evaluate(network, progress=job.progress)

    return session.job("today", network, work)


def draw(session: Session, is_open: bool) -> None:
    if not is_open or session.study is None:
        return
    job = evaluation(session, session.study.network)
    showing.watch(session, {"today": job}, "Working out today")
    if job.error:
        showing.error(job.error)
        showing.onward("Edit the study", 2)
        showing.onward("Ask for a plan that works", 4)
    if (today := job.result) is None:
        return
    showing.say(results.summary(today), "lead")
    showing.say(results.certainty(today), "note")
    # That the figures are simulated has just been said.
    notices = [notice for notice in notices_of(today.warnings) if notice.code != "simulated"]
    showing.warnings([*notices, *session.study.warnings])
    pictures, figures = st.columns(2, gap="large")
    with pictures:
        caption = f"The flow of {today.network.words.jobs}, and who blocks whom"
        showing.chart(session, "flow", caption, charts.flow, today)
        _week(session, today)
    with figures:
        showing.tables(
            tables.stations(None, today, _COLUMNS),
            tables.blockers(None, today),
            *tables.details(None, today),
        )
    with st.container(horizontal=True):
        showing.onward("Ask for a better plan", 4)
        showing.onward("Try a what-if", 5)


def _week(session: Session, today: Performance) -> None:
    if "weekday" in timing.profiles(today) or "hour" in timing.profiles(today):
        showing.chart(session, "week", "The week", charts.week, today)
    else:
        showing.say("The week", "heading")
        showing.say("Every hour of the week is alike here. Calendars give it a shape.", "note")
    for sentence in timing.when_full(today):
        showing.say(sentence)
