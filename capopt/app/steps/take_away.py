"""Step 6: the study, the report, a spreadsheet, and the commands that reproduce them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import streamlit as st

from capopt.app import showing
from capopt.app.comparisons import Trials, records_of
from capopt.app.exports import command_line, results_workbook
from capopt.app.jobs import Job
from capopt.app.session import Session, Study
from capopt.app.steps.today import evaluation
from capopt.files.studies import to_bytes
from capopt.presenting import build_report
from capopt.problems.decisions import with_counts

_FORMATS = {".xlsx": "Excel", ".csv": "CSV", ".toml": "TOML", ".json": "JSON"}


def draw(session: Session, is_open: bool) -> None:
    study_box, report_box, results_box = st.columns(3, border=True)
    with study_box:
        showing.say("The study", "heading")
        showing.say("With your edits and ceilings. Open it here another day.", "note")
        extension = st.radio(
            "Format",
            _FORMATS,
            format_func=_FORMATS.get,
            horizontal=True,
            label_visibility="collapsed",
        )
    if not is_open or session.study is None:
        return
    with study_box, showing.errors_shown():
        _studies(session, session.study, extension)
    with report_box, showing.errors_shown():
        _report(session, session.study)
    with results_box, showing.errors_shown():
        _results(session, session.study)
    _commands(session, session.study, f"study{extension}")


def _download(text: str, name: str, content: bytes | str) -> None:
    st.download_button(text, content, name, on_click="ignore", type="primary")


def _studies(session: Session, study: Study, extension: str) -> None:
    networks = {"study": ("Download the study", study.network)}
    if (solution := session.solution) is not None and solution.servers and solution.buffers:
        planned = with_counts(study.network, solution.servers, solution.buffers)
        networks["plan"] = "Download it with the plan in place", planned
    for name, (text, network) in networks.items():
        _download(text, name + extension, to_bytes(network, extension))


def _report(session: Session, study: Study) -> None:
    showing.say("The report", "heading")
    showing.say("One web page for a board, with the plan, its charts and its risks.", "note")
    if (solution := session.solution) is None:
        showing.say("It needs a plan for the study and the question as they now are.")
        showing.onward("Ask for a plan", 4)
        return

    def work(job: Job[str]) -> str:
        log = None if study.history is None else study.history.fitted
        return build_report(solution, log=log, progress=job.progress).html

    inputs = study.network, session.question
    if (job := session.current("report", inputs)) is None:
        if st.button("Make the report", type="primary"):
            session.start("report", inputs, work)
            st.rerun()
        return
    showing.watch(session, {"report": job}, "Making the report")
    if job.error:
        showing.error(job.error)
    elif job.result is not None:
        _download("Download the report", "report.html", job.result)


def _results(session: Session, study: Study) -> None:
    showing.say("The results", "heading")
    showing.say("A spreadsheet of today, the plan and the what-ifs that you kept.", "note")
    today = evaluation(session, study.network)
    trials = Trials(session, study.network, session.what_ifs) if session.what_ifs else None
    jobs: dict[Hashable, Job[Any]] = {"today": today, **(trials.jobs if trials else {})}
    if showing.watch(session, jobs, "Working out the figures"):
        records = records_of(study.network, trials.comparisons()) if trials else []
        content = results_workbook(today.result, session.solution, records)
        _download("Download the results", "results.xlsx", content)
        if today.error:
            showing.say("It lacks today's figures. Step 3 says why.", "warning")


def _commands(session: Session, study: Study, name: str) -> None:
    commands = [["capopt", "evaluate", name]]
    log_flags = []
    if (history := study.history) is not None:
        log_flags = ["--log", study.origin, *history.column_flags]
        if study.network is history.fitted:
            fit = ["capopt", "fit", study.origin, *history.column_flags, *history.bed_flags]
            commands.insert(0, [*fit, "-o", name])
    if session.solution is not None and session.question is not None:
        flags = session.question.flags()
        commands.append(["capopt", "optimize", name, *flags])
        commands.append(["capopt", "report", name, *flags, *log_flags, "-o", "report.html"])
    showing.say("The same figures from a terminal", "heading")
    showing.say(f"Run these in the folder where you saved {name} and any other files.", "note")
    st.code("\n".join(map(command_line, commands)), language=None, wrap_lines=True)
