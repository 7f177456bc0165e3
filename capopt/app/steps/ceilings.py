"""Adding ceilings beside the question. They go into the study, so that it reproduces the plan."""

from __future__ import annotations

from collections.abc import Iterator

import streamlit as st

from capopt.app import showing
from capopt.app.session import Session
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS
from capopt.problems.network import Network
from capopt.problems.rows import Unit
from capopt.problems.values import Share
from capopt.wording import phrases

_BOUNDS = ("min_servers", "max_servers")
_FIELDS = {
    part: {name: row for name, row in rows.items() if row.ceiling_on or name in _BOUNDS}
    for part, rows in (("stations", STATION_FIELDS), ("classes", CLASS_FIELDS))
}
_TITLES = {
    "min_servers": "Fewest {words.servers}",
    "max_servers": "Most {words.servers}",
    "max_full": "Most time full",
    "max_wait": "Longest mean wait",
    "max_delay": "Longest mean delay",
    "max_late": "Most late",
    "max_outliers": "Most outliers",
    "max_utilization": "Highest occupancy",
    "max_rejection": "Most turned away",
    "max_displacement": "Most displaced or lost",
    "max_lateness": "Most late or lost",
}


def draw(session: Session) -> None:
    assert session.study is not None
    network = session.study.network
    for part, owner, field, value in _given(network):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            showing.say(f"{owner}. {_title(network, part, field)}: {value:.6g}", "note")
            key = session.key("remove", part, owner, field)
            if st.button("Remove", key=key, type="tertiary", disabled=bool(session.mistake)):
                _put(session, part, owner, field, None)
    owners = {name: ("stations", name) for name in network.names}
    owners |= {f"{kind.name} (class)": ("classes", kind.name) for kind in network.classes}
    part, owner = owners[st.selectbox("For", owners, key=session.key("ceiling for"))]
    field = st.selectbox(
        "Ceiling",
        _FIELDS[part],
        format_func=lambda name: _title(network, part, name),
        key=session.key("ceiling", part),
    )
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        typed = st.number_input(
            "Set it to", 0.0, value=None, format="%g", key=session.key("ceiling at")
        )
        is_added = st.button("Add", disabled=bool(session.mistake))
    with showing.errors_shown():
        if is_added and typed is not None:
            _put(session, part, owner, field, typed / _scale(part, field))


def _given(network: Network) -> Iterator[tuple[str, str, str, float]]:
    """The ceilings and bounds that the study has, each as it would be typed."""
    for part, rows in _FIELDS.items():
        for owner in getattr(network, part):
            for field, row in rows.items():
                if (value := getattr(owner, field)) != row.default and value is not None:
                    yield part, owner.name, field, value * _scale(part, field)


def _scale(part: str, field: str) -> int:
    return 100 if isinstance(_FIELDS[part][field].kind, Share) else 1


def _title(network: Network, part: str, field: str) -> str:
    title = _TITLES.get(field, field).format(words=network.words)
    if _FIELDS[part][field].unit == Unit.TIME and network.time_unit:
        return f"{title} ({phrases.plural(network.time_unit)})"
    return f"{title} (%)" if _scale(part, field) > 1 else title


def _put(session: Session, part: str, owner: str, field: str, value: float | None) -> None:
    assert session.study is not None
    document = session.study.network.to_dict()
    entry = next(entry for entry in document[part] if entry["name"] == owner)
    entry.pop(field, None)
    if value is not None:
        entry[field] = float(f"{value:.12g}")
    session.revise(session.study.edited(Network.from_dict(document)))
    st.rerun()
