"""Step 5: changes to today, side by side."""

from __future__ import annotations

from collections.abc import Mapping

import streamlit as st

from capopt.app import showing
from capopt.app.comparisons import Comparison, Trials, table_of
from capopt.app.questions import WhatIf
from capopt.app.session import Session
from capopt.problems.checks import MAX_COUNT
from capopt.problems.network import Network
from capopt.wording import phrases, tables

_ALL_AT_ONCE = 12  # stations, past which the user picks those to change
_COLUMNS = ("servers", "buffer", "p_full", "occupancy", "blocked")
_UNKEPT = "Now trying"


def draw(session: Session, is_open: bool) -> None:
    assert session.study is not None
    network = session.study.network
    form, answer = st.columns([1, 2], gap="large")
    with form:
        buttons = st.container(horizontal=True)
        change = _change(session, network)
        buttons.button(
            "Keep this one",
            type="primary",
            disabled=not change,
            on_click=_keep,
            args=(session, change),
        )
        buttons.button("Back to today", disabled=not change, on_click=_clear, args=(session,))
    if not is_open:
        return
    what_ifs = dict(session.what_ifs)
    if change:
        what_ifs[f"{_UNKEPT}: {change.description()}"] = change
    with answer:
        trials, table = Trials(session, network, what_ifs), st.container()
        showing.watch(session, trials.jobs, "Refining")
        comparisons = trials.comparisons()
        with table:
            _side_by_side(session, comparisons)
        _details(session, comparisons)


def _change(session: Session, network: Network) -> WhatIf:
    def key(*parts: object) -> str:
        return session.key("what if", *parts, session.what_ifs_cleared)

    words = network.words
    counts = {s.name: s.servers for s in network.stations if isinstance(s.servers, int)}
    names = list(counts)
    if len(names) > _ALL_AT_ONCE:
        names = st.multiselect("Change them in", names, key=key("which"), placeholder="Choose")
    servers, places = {}, st.columns(2)
    for i, name in enumerate(names):
        today = counts[name]
        title = showing.label(f"{name}: {words.servers}")
        count = places[i % 2].number_input(title, 1, MAX_COUNT, today, key=key(name, today))
        if count != today:
            servers[name] = count - today
    visits = [station for pathway in network.pathways for station in pathway.stations]
    percents: dict[str, int] = {}
    places = st.columns(2)
    for field, title, least, most in (
        ("arrival_rate", "Demand", -50, 50),
        ("mean_stay", "Length of stay", -50, 50),
        ("exit_delay", "Exit delays", -100, 100),
    ):
        if any(getattr(visit, field) for visit in visits):
            place = places[len(percents) % 2]
            percents[field] = place.slider(title, least, most, 0, format="%+d%%", key=key(field))
    everywhere = f"All {words.stations}"
    station = places[len(percents) % 2].selectbox(
        "Percentages apply in", network.names, None, placeholder=everywhere, key=key("in")
    )
    percents = {field: percent for field, percent in percents.items() if percent}
    return WhatIf(servers, percents=percents, station=station if percents else None)


def _keep(session: Session, change: WhatIf) -> None:
    session.what_ifs[change.description()] = change
    _clear(session)


def _remove(session: Session, name: str) -> None:
    session.what_ifs.pop(name, None)


def _clear(session: Session) -> None:
    session.what_ifs_cleared += 1


def _side_by_side(session: Session, comparisons: Mapping[str, Comparison]) -> None:
    assert session.study is not None
    showing.tables(table_of(session.study.network, comparisons))
    for name, comparison in comparisons.items():
        if comparison.error:
            showing.error(f"{name}: {comparison.error}")
    if len(comparisons) == 1:
        showing.say("Change anything on the left, and its figures appear here beside today's.")
    showing.say(
        "In brackets are 95% ranges. Each what-if is simulated with the same random numbers as "
        f"today, so a change is known better than the figures are. {phrases.INPUTS_LEFT_OUT}",
        "note",
    )


def _details(session: Session, comparisons: Mapping[str, Comparison]) -> None:
    names = list(comparisons)[1:]
    if not names:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Look closer at", names, index=len(names) - 1)
        if name in session.what_ifs:
            st.button("Remove it", on_click=_remove, args=(session, name))
    today, shown = comparisons[name].today, comparisons[name].performance
    if shown is not None:
        caption = "Today → this what-if" if today else "This what-if"
        if comparisons[name].is_rough:
            caption += ", from a short first run"
        stations = tables.stations(today, shown, _COLUMNS)._replace(caption=caption)
        showing.tables(stations, *tables.details(today, shown))
        if not comparisons[name].is_rough:  # a short run warns of its own shortness
            showing.warnings(shown.warnings)
