"""What `capopt sweep` prints: a row for each budget or target, and then their warnings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from capopt.cli import console
from capopt.planning.sweeps.files import case_keys
from capopt.planning.sweeps.rows import Row
from capopt.problems import losses
from capopt.problems.decisions import Decision
from capopt.problems.questions import Problem
from capopt.wording import phrases
from capopt.wording.yardsticks import Yardstick, yardstick_of

_MOST_WARNINGS = 6
_MOST_DECISION_COLUMNS = 4

# How a row that has a plan is shown, by the heading of each column.
Columns = dict[str, Callable[[Row], str]]


def print_rows(rows: Sequence[Row], problem: Problem) -> None:
    keys = _varying(rows)
    is_verified = any(row["verified"] for row in rows)
    yardstick = yardstick_of(next(iter(problem.futures.values())), problem.measure)
    figures, notes = _figures(problem, yardstick, is_verified, keys[0])
    counts, order = _counts(problem)
    # A station may be named like a figure, so the two kinds of column stay apart.
    columns = [("Cost", _cost), *figures.items(), *counts.items()]
    table = [[*map(phrases.capital, keys), *(heading for heading, _ in columns)]]
    for row in rows:
        cells = [_level(key, row[key]) for key in keys]
        if row["servers"]:
            cells += [show(row) for _, show in columns]
        else:
            cells += [phrases.MISSING, row["status"], *[phrases.MISSING] * (len(columns) - 2)]
        table.append(cells)
    console.say(f"The best plan found for each {keys[0]}:", bold=True)
    console.print_table(table, left=0)
    for sentence in (*order, *notes):
        console.say(sentence)
    if is_verified:
        console.say(phrases.INPUTS_LEFT_OUT)
    elif methods := sorted({row["method"] for row in rows if row["servers"]}):
        console.say(f"Not verified: the figures are by method {' or '.join(map(repr, methods))}.")


def warn(rows: Sequence[Row], asked: int) -> None:
    """Each sentence once, with the rows that it is about. Rows without a plan come first."""
    keys = _varying(rows)
    labels: dict[str, list[str]] = {}
    for row in sorted(rows, key=lambda row: (not row["error"], bool(row["servers"]))):
        label = ", ".join(f"{key} {_level(key, row[key])}" for key in keys)
        for sentence in [f"failed: {row['error']}"] if row["error"] else row["warnings"]:
            labels.setdefault(sentence, []).append(label)
    lines = []
    for sentence, (first, *others) in labels.items():
        where = f"{first} (and {len(others)} more)" if others else first
        lines.append(f"{where}: {sentence}")
    if rest := len(lines[_MOST_WARNINGS:]):
        lines[_MOST_WARNINGS:] = [f"{rest} more. Read them all with --json or -o FILE."]
    if len(rows) < asked:
        lines.append(f"only {len(rows):,} of {asked:,} rows were finished.")
    console.warn(lines)


def _figures(
    problem: Problem, yardstick: Yardstick, is_verified: bool, kind: str
) -> tuple[Columns, list[str]]:
    """The columns that judge each plan, and the sentences that explain them."""
    if not any(losses.can_vary(future, problem.measure) for future in problem.futures.values()):
        return {"Longest wait": _longest_wait}, []

    def interval(row: Row) -> str:
        return yardstick.span(row["measured_ci"]) if row["measured_ci"] else "not simulated"

    def gain(row: Row) -> str:
        if row["gain"] is None:
            return phrases.MISSING
        return f"{100 * row['gain']:.2f}" if yardstick.is_share else phrases.number(row["gain"])

    columns: Columns = {yardstick.title: lambda row: yardstick.figure(row["measured"])}
    if is_verified:
        columns["95% interval"] = interval
    columns["Gain"] = gain
    before = "smaller budget" if kind == "budget" else "looser target"
    change, unit = ("fall", ", in points") if yardstick.is_share else ("rise", "")
    notes = [f"Gain is the {change} in {yardstick.subject} from the next {before}{unit}."]
    if problem.scenarios:
        names = phrases.listed(list(problem.scenarios))
        notes.append(f"Each plan serves all of {names}, and its figure is their {problem.over}.")
    return columns, notes


def _counts(problem: Problem) -> tuple[Columns, list[str]]:
    """The columns of the plan itself, and the sentence that gives their order if it is needed."""
    network, decisions = problem.network, problem.decisions
    if len(decisions) <= _MOST_DECISION_COLUMNS:
        return {decision.label: partial(_count, decision) for decision in decisions}, []
    servers = phrases.capital(network.words.servers)
    columns: Columns = {servers: lambda row: ",".join(map(str, row["servers"]))}
    if any(decision.field == "buffer" for decision in decisions):
        columns["Buffers"] = lambda row: ",".join(map(str, row["buffers"]))
    subject = " and ".join(columns).replace("and Buffers", "and buffers")
    return columns, [f"{subject} are in the study's order: {phrases.listed(network.names, 12)}."]


def _count(decision: Decision, row: Row) -> str:
    counts = row["servers"] if decision.field == "servers" else row["buffers"]
    return str(counts[decision.position])


def _cost(row: Row) -> str:
    return phrases.money(row["cost"])


def _longest_wait(row: Row) -> str:
    return phrases.number(max(station["wait"] or 0 for station in row["stations"]))


def _varying(rows: Sequence[Row]) -> list[str]:
    """The budget or target, and the factors that are not 1 throughout."""
    level, *factors = case_keys(rows[0])
    return [level, *(key for key in factors if any(row[key] != 1 for row in rows))]


def _level(key: str, value: float) -> str:
    if key == "budget":
        return phrases.money(value)
    return phrases.exact_percent(value) if key == "target" else f"x{value:g}"
