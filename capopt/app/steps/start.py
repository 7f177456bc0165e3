"""Step 1: an example, a study file, or a log."""

from __future__ import annotations

import streamlit as st

import capopt
from capopt.app import showing
from capopt.app.session import Session, Study
from capopt.app.steps import from_log
from capopt.app.steps.opening import adopt, loaded
from capopt.files.studies import EXAMPLES
from capopt.fitting import invented_log


def draw(session: Session, is_open: bool) -> None:
    showing.say(
        "Describe your wards, see where patients are held up, and find where beds would help most."
    )
    examples, file, log = st.columns([4, 3, 3], border=True)
    with examples:
        showing.say("Try an example", "heading")
        for name, about in EXAMPLES.items():
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.button(
                    name.capitalize(), width=110, on_click=_open_example, args=(session, name)
                )
                showing.say(about, "note")
    with file:
        _study_file(session)
    with log:
        showing.say("Or start from a log of stays", "heading")
        showing.say(
            "An export with one row for each stay or each move: CSV, Excel or Parquet, up to "
            "500 MB. It stays in this computer's memory.",
            "note",
        )
        upload = st.file_uploader("Log", key="log", label_visibility="collapsed")
        text = "Download an invented log to try"
        st.download_button(text, _invented_log, "invented-log.csv", on_click="ignore")
    with st.container():
        if session.previous is not None:
            text = showing.label(f"Go back to {session.previous.origin}, as I left it")
            st.button(text, on_click=adopt, args=(session, session.previous))
    if upload is None:
        session.drop("reading", "checking")
    else:
        from_log.draw(session, upload, is_open)


def _open_example(session: Session, name: str) -> None:
    adopt(session, Study(name, capopt.example(name)))


def _invented_log() -> str:
    return invented_log(capopt.example("district")).to_csv(index=False)


def _study_file(session: Session) -> None:
    showing.say("Or open a study", "heading")
    showing.say(
        "A table of wards with their beds, arrivals, stays and routes: Excel, CSV, TOML or JSON. "
        "For a template, open an example and take it away.",
        "note",
    )
    upload = st.file_uploader("Study", key="study", label_visibility="collapsed")
    if upload is None:
        return
    with showing.errors_shown():
        study = session.remember("study file", upload.file_id, lambda: loaded(upload))
        showing.say(f"{study.origin} can be read.", "done")
        st.button("Open this study", type="primary", on_click=adopt, args=(session, study))
