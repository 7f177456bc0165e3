"""The check against history, as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

from capopt.wording import phrases
from capopt.wording.tables import Cell, FigureTable, Row

if TYPE_CHECKING:
    from capopt.problems.network import Network

_LEVELS = ("p85", "p95")


class Check(Protocol):
    """What the table needs of a `HistoryCheck`, which lives in a folder above this one."""

    @property
    def network(self) -> Network: ...
    def to_dict(self) -> dict[str, Any]: ...


def history_table(check: Check) -> FigureTable:
    """The servers in use at each station, with the log's figure before the model's."""
    words, figures = check.network.words, check.to_dict()
    headings = [phrases.capital(words.station), "Mean", "85th percentile", "95th percentile"]
    if figures["week"]:
        headings.append("Weekly low to high")
    rows = []
    for row in figures["stations"]:
        texts = [_pair(phrases.number(row["log_mean"]), phrases.number(row["model_mean"]))]
        texts += [_pair(f"{row[f'log_{p}']:,.0f}", f"{row[f'model_{p}']:,.0f}") for p in _LEVELS]
        if figures["week"]:
            week = figures["week"][row["name"]]
            swings = [f"{min(week[s]):,.1f}-{max(week[s]):,.1f}" for s in ("log", "model")]
            texts.append(_pair(*swings))
        texts.append("yes" if row["reproduced"] else "NO")
        rows.append(Row(row["name"], [Cell(text) for text in texts], not row["reproduced"]))
    caption = f"{phrases.capital(words.servers)} in use: the log / the model"
    return FigureTable(caption, [*headings, "Reproduced"], rows)


def _pair(log: str, model: str) -> str:
    return f"{log} / {model}"
