"""Constraints and figures in words, for an analyst and for a board that knows no field by name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from capopt.problems.ceilings import TARGET, Ceiling
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network
from capopt.problems.notices import Caution
from capopt.wording import phrases

# For each station column with a ceiling: what a board calls it, and a value of it at a station.
_COLUMNS = {
    "p_full": ("time full", "{place} full {value} of the time"),
    "wait": ("the mean wait", "a wait of {value} at {place}"),
    "delay": ("the mean delay", "a delay of {value} before {place}"),
    "late": ("the share admitted late", "{value} admitted late to {place}"),
    "outliers": ("outliers", "{value} outliers in {place}"),
    "utilization": ("the share of {words.servers} in use", "{place} {value} occupied"),
}
_TIMES = ("wait", "delay")


class Term(str):
    """A phrase for an analyst, whose `board` says the same for a board."""

    board: str

    def __new__(cls, text: str, board: str | None = None) -> Term:
        term = super().__new__(cls, text)
        term.board = text if board is None else board
        return term


def term(template: str, **parts: Any) -> Term:
    """A format string filled in for both readers."""
    return Term(template.format(**parts), template.format(**_for_board(parts)))


def caution(code: str, template: str, board: str | None = None) -> Caution:
    """A warning whose figures may be terms. The board's sentence is the analyst's by default."""

    def for_analyst(**figures: Any) -> str:
        sentence = template.format(**figures)
        # A field's name keeps its spelling at the start of a sentence.
        return sentence if "_" in sentence.split()[0] else _capitalised(sentence)

    def for_board(**figures: Any) -> str:
        return _capitalised((board or template).format(**_for_board(figures)))

    return Caution(code, for_analyst, for_board)


def listed(terms: Sequence[str], most: int = 6) -> Term:
    boards = [getattr(one, "board", one) for one in terms]
    return Term(phrases.listed(terms, most), phrases.listed(boards, most))


def named(name: str) -> Term:
    return Term(repr(name), name)


def evaluator(method: str | None) -> Term:
    """Whatever rated the search's allocations."""
    if method == "simulation":
        return Term("the search's short runs")
    return Term(f"method {method!r}" if method else "your evaluator", "the quick estimate")


def counts(allocation: Sequence[int]) -> str:
    shown = [str(count) for count in allocation]
    return f"({', '.join(shown if len(shown) <= 20 else [*shown[:20], '...'])})"


def requirement(ceiling: Ceiling, network: Network) -> Term:
    """A ceiling and its limit: "max_wait of 2 at 'Rehab'"."""
    limit = f"{100 * ceiling.most:.6g}%" if ceiling.is_share else f"{ceiling.most:.6g}"
    if ceiling.field == TARGET:
        what = Term(f"the target of {limit}")
    else:
        subject = _subject(ceiling, network)
        what = Term(f"{ceiling.field} of {limit}", f"the ceiling of {limit} on {subject}")
    return term("{what}{where}{when}", what=what, where=_where(ceiling), when=_when(ceiling))


def remedy(ceiling: Ceiling, network: Network) -> Term:
    """A ceiling that is not set yet: "max_outliers at 'Surgery'"."""
    what = Term(ceiling.field, f"a ceiling on {_subject(ceiling, network)}")
    return term("{what}{where}", what=what, where=_where(ceiling))


def outcome(ceiling: Ceiling, value: float, network: Network) -> Term:
    """A value of what a ceiling caps, as something that a plan has."""
    template = "{value} {fate}"
    if ceiling.station is not None:
        template = _COLUMNS[ceiling.measure][1]
    elif ceiling.job_class is not None:
        template = "{value} of {place} {words.jobs} {fate}"
    elif ceiling.measure == "throughput":
        template = "a throughput of {value}"
    measure = MEASURES.get(ceiling.measure)
    return term(
        template + "{when}",
        value=amount(ceiling, value, network),
        fate=measure and measure.fate,
        place=named(ceiling.station or ceiling.job_class or ""),
        words=network.words,
        when=_when(ceiling),
    )


def amount(ceiling: Ceiling, figure: float, network: Network) -> str:
    """One of a `Gauge`'s figures, as a user reads it."""
    if ceiling.measure == "throughput":
        return phrases.number(1 / figure, 4)
    if ceiling.measure in _TIMES:
        return phrases.duration(figure, network.time_unit)
    return phrases.percent(figure) if ceiling.is_share else phrases.number(figure)


def _subject(ceiling: Ceiling, network: Network) -> str:
    if ceiling.station is None:
        return f"the share {MEASURES[ceiling.measure].fate}"
    return _COLUMNS[ceiling.measure][0].format(words=network.words)


def _where(ceiling: Ceiling) -> str:
    if ceiling.station is not None:
        return term(" at {name}", name=named(ceiling.station))
    if ceiling.job_class is not None:
        return Term(f" for class {ceiling.job_class!r}", f" among {ceiling.job_class}")
    return ""


def _when(ceiling: Ceiling) -> str:
    if ceiling.scenario is None:
        return ""
    return term(" in scenario {name}", name=named(ceiling.scenario))


def _for_board(parts: dict[str, Any]) -> dict[str, Any]:
    return {name: getattr(part, "board", part) for name, part in parts.items()}


def _capitalised(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
