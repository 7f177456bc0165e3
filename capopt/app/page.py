"""The page: a title, and a tab for each step."""

from __future__ import annotations

from pathlib import Path

import streamlit as st

from capopt.app import showing
from capopt.app.session import Session
from capopt.app.steps import ask, edit, start, take_away, today, what_if
from capopt.wording import results

_STYLE = Path(__file__).with_name("templates") / "app.css"


def draw() -> None:
    st.set_page_config(page_title="capopt", layout="wide")
    st.html(_STYLE)
    if "session" not in st.session_state:
        st.session_state["session"] = Session()
        showing.go_to(1 if Session.opening is None else 3)
    session: Session = st.session_state["session"]
    title = st.container()
    tabs = st.tabs(showing.STEPS, key="step", on_change="rerun")
    # Every step's inputs are drawn each time, or Streamlit would forget what was typed in them.
    # Only the open one does any work.
    with tabs[0], showing.errors_shown():
        start.draw(session, bool(tabs[0].open))
    with tabs[1], showing.errors_shown():
        if _has_study(session, 2):
            edit.draw(session)
    for number, step in enumerate((today, ask, what_if, take_away), 3):
        with tabs[number - 1], showing.errors_shown():
            if _has_study(session, number):
                _tell_mistake(session, number)
                step.draw(session, bool(tabs[number - 1].open) and not session.mistake)
    with title:
        showing.say(_title(session), "title")


def _has_study(session: Session, step: int) -> bool:
    if session.study is None:
        showing.say("Open a study first: an example, a file of your own, or a log of stays.")
        st.button("Go to Start", key=f"start {step}", on_click=showing.go_to, args=(1,))
    return session.study is not None


def _tell_mistake(session: Session, step: int) -> None:
    with st.container():  # always there, so that what follows keeps its place
        if session.mistake:
            showing.error(f"There are no figures until this is mended. {session.mistake}")
            st.button("Go to Edit", key=f"mend {step}", on_click=showing.go_to, args=(2,))


def _title(session: Session) -> str:
    if session.study is None:
        return "capopt: where should the beds go?"
    network = session.study.network
    return f"{network.name or session.study.origin}: {results.outlay(network)}"
