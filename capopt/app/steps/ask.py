"""Step 4: the best plan within a budget, or the cheapest for a target."""

from __future__ import annotations

from typing import Any

import streamlit as st

import capopt
from capopt.app import showing
from capopt.app.jobs import Job
from capopt.app.questions import Question, WhatIf
from capopt.app.session import Session
from capopt.app.steps import ceilings
from capopt.app.steps.opening import loaded
from capopt.planning.solution import Solution
from capopt.problems.features import features_of
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network
from capopt.wording import answers, results, tables
from capopt.wording.yardsticks import yardstick_of

_BUDGET = "The best plan within a budget"
_TARGET = "The cheapest plan for a target"
_CHEAPEST = "The cheapest plan that meets the ceilings"
_DEMANDS = (0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.3, 1.5)
_OVER = {"mean": "Best on average", "worst": "Best in the worst case"}
_COLUMNS = ("servers", "buffer", "p_full", "blocked")


def draw(session: Session, is_open: bool) -> None:
    assert session.study is not None
    network = session.study.network
    form, answer = st.columns([1, 2], gap="large")
    session.question = None
    with form, showing.errors_shown():
        asked = _aim(session, network)
        button = st.container()  # above the longer lists, where it can always be seen
        with st.expander("Ceilings and limits"):
            ceilings.draw(session)
            asked |= _limits(session, network)
        with st.expander("Scenarios"):
            asked |= _scenarios(session)
        session.question = question = Question(**asked)
        if button.button("Find the plan", type="primary", disabled=bool(session.mistake)):
            session.start("plan", (network, question), _plan)
    if is_open:
        with answer:
            _answer(session, session.current("plan", (network, session.question)))


def _plan(job: Job[Solution]) -> Solution:
    network, question = job.inputs
    return capopt.optimize(question.problem(network), progress=job.progress)


def _aim(session: Session, network: Network) -> dict[str, Any]:
    kind = st.radio("Find", [_BUDGET, _TARGET, _CHEAPEST], key=session.key("kind"))
    objective = _objective(session, network, allow_throughput=kind == _BUDGET)
    asked: dict[str, Any] = {"objective": objective}
    if kind == _BUDGET:
        unit = "cost" if results.is_priced(network) else network.words.servers
        asked["budget"] = st.number_input(
            showing.label(f"Budget ({unit})"),
            min_value=0.0,
            value=None,
            step=1.0,
            format="%g",
            placeholder=f"{network.cost:.12g}, as today",
            key=session.key("budget"),
            persist_state="session",
        )
        if asked["budget"] is None:
            asked["budget"] = network.cost
    elif kind == _TARGET:
        percent = st.number_input(
            "Target: at most (%)",
            min_value=0.001,
            max_value=100.0,
            value=5.0,
            step=0.5,
            format="%g",
            key=session.key("target"),
            persist_state="session",
        )
        asked["target"] = float(f"{percent / 100:.12g}")
    return asked


def _objective(session: Session, network: Network, *, allow_throughput: bool) -> str:
    features = features_of(network)
    names = [name for name, measure in MEASURES.items() if measure.needs in (None, *features)]
    names += ["throughput"] * allow_throughput
    usual = yardstick_of(network).name
    titles = {name: f"Share {MEASURES[name].fate}" for name in MEASURES}
    titles["throughput"] = "Throughput"
    return st.selectbox(
        "Judge plans by",
        names,
        index=names.index(usual) if usual in names else 0,
        format_func=titles.__getitem__,
        key=session.key("objective", usual),
    )


def _limits(session: Session, network: Network) -> dict[str, Any]:
    max_changes = st.number_input(
        showing.label(f"Most {network.words.servers} opened plus closed"),
        min_value=0,
        value=None,
        placeholder="Any number",
        key=session.key("changes"),
    )
    limits = {}
    for name in sorted({name for station in network.stations for name in station.uses}):
        title, key = showing.label(f"Most {name} in all"), session.key("limit", name)
        most = st.number_input(title, 0.0, value=None, format="%g", placeholder="Any", key=key)
        if most is not None:
            limits[name] = most
    return {"max_changes": max_changes, "limits": limits}


def _scenarios(session: Session) -> dict[str, Any]:
    showing.say("One plan must serve them all. Today counts only if it is among them.", "note")
    demands = st.pills(
        "Demand",
        _DEMANDS,
        selection_mode="multi",
        format_func=lambda factor: "As today" if factor == 1 else f"{factor - 1:+.0%}",
        key=session.key("demands"),
    )
    uploads = st.file_uploader(
        "Studies of the same wards, such as in winter",
        accept_multiple_files=True,
        key=session.key("scenarios"),
    )
    over = st.radio(
        "Choose the plan that is", _OVER, format_func=_OVER.get, key=session.key("over")
    )
    ids = [upload.file_id for upload in uploads]
    studies = session.remember("scenarios", ids, lambda: list(map(loaded, uploads)))
    files = {study.origin: study.network for study in studies}
    if len(files) < len(studies):
        raise capopt.InputError("two scenario files have one name. Remove or rename one.")
    for study in studies:
        for warning in study.warnings:
            showing.say(warning, "warning")
    return {"demands": tuple(sorted(demands)), "files": files, "over": over}


def _answer(session: Session, job: Job[Solution] | None) -> None:
    if job is None and "plan" in session.jobs:
        stale = "The study or the question has changed since the last plan. Find the plan again."
        showing.say(stale, "warning")
    elif job is None:
        showing.say("Choose a question, and press Find the plan.", "note")
    else:
        showing.watch(session, {"plan": job}, "Finding the plan")
        if job.error:
            showing.error(job.error)
        elif job.result is not None:
            _solution(session, job.result)


def _solution(session: Session, solution: Solution) -> None:
    showing.say(answers.headline(solution), "lead")
    for line in answers.first_lines(solution):
        showing.say(line, "warning")
    today, shown = solution.today, solution.performance or solution.nearest
    if shown is None:
        return
    showing.say(answers.certainty(solution), "note")
    showing.say(answers.scenario_note(solution), "note")
    caption = "the plan" if solution.performance else "the nearest allocation"
    caption = f"Today → {caption}" if today else caption.capitalize()
    stations = tables.stations(today, shown, _COLUMNS)._replace(caption=caption)
    showing.tables(stations)
    if any(cell.worse for row in stations.rows for cell in row.cells):
        showing.say("▲ marks what is worse than today. A ceiling can prevent it.", "note")
    showing.warnings(answers.later_warnings(solution))
    with st.container(horizontal=True):
        change = WhatIf.between(solution.problem.network, shown.network)
        if solution.performance and change:
            st.button("Set it beside what-ifs", on_click=_keep, args=(session, change))
        showing.onward("Take it away", 6)
    showing.tables(
        answers.scenarios(solution),
        answers.ceilings(solution.ceilings, shown.network),
        *tables.details(today, shown),
        tables.blockers(today, shown),
    )


def _keep(session: Session, change: WhatIf) -> None:
    session.what_ifs[f"Plan: {change.description()}"] = change
    showing.go_to(5)
