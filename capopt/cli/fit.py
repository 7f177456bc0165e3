"""`capopt fit`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import console, log_options, options, tables
from capopt.files.atomic import check_writable
from capopt.problems.errors import CapoptError
from capopt.problems.notices import Caution
from capopt.wording import phrases
from capopt.wording.history import history_table

if TYPE_CHECKING:
    from capopt.fitting import FittedNetwork
    from capopt.fitting.history import HistoryCheck

NOT_CHECKED = Caution(
    "history-not-checked", "The study could not be checked against the log: {reason}"
)

_COUNTS = {
    "rows": "Rows read",
    "rows_used": "Rows used",
    "moves_merged": "Moves within a unit, merged",
    "overlaps": "Overlaps, cut at the next start",
    "ends_inferred": "Missing ends, taken from the next start",
    "stays": "Stays",
    "unfinished": "Unfinished stays, censored",
    "already_present": "Present at the start, so not arrivals",
    "arrivals": "Arrivals",
    "returns": "Returns after a gap, counted among them",
}


def _beds(texts: tuple[str, ...]) -> str | dict[str, float]:
    return texts[0] if log_options.is_file(texts) else options.parse_pairs(texts, "Acute=10")


@click.command("fit")
@click.argument("log")
@click.option("-o", "--output", metavar="STUDY", help="Write it as .toml, .json, .csv or .xlsx.")
@click.option(
    "--beds",
    multiple=True,
    metavar="UNIT=N,...|FILE",
    callback=lambda _ctx, _param, texts: _beds(texts),
    help="The real beds, to correct arrivals for those turned away.",
)
@log_options.columns
@click.option("--steady", is_flag=True, help="Write no calendars, exit delays or uncertainty.")
@click.option("--picture", metavar="FILE", help="Draw the check against the log: .png, .svg, .pdf.")
@options.as_json
def command(
    log: str, output: str | None, picture: str | None, as_json: bool, **settings: Any
) -> None:
    """Estimate a study from a log of stays, and check it against that log.

    LOG is a CSV, XLSX or Parquet file with one row a stay (an id, a unit, a start and an end), or
    one row an event. Columns with the usual names are found without flags, but --ready,
    --requested, --class and --home are never guessed. Without -o, no study is written.
    """
    _check_outputs(output, picture, reads=[log, settings["beds"], settings["groups"]])
    fitted = capopt.fit(log, **settings)
    if output is not None:
        capopt.save(fitted, output)
    console.announce_compiling()
    try:
        check = fitted.check()
        doubts: Sequence[str] = check.warnings
    except CapoptError as error:  # the study stands without it
        check, doubts = None, [NOT_CHECKED(reason=str(error))]
    if check and picture is not None:
        from capopt.charts import history
        from capopt.charts.pictures import save_picture

        save_picture(picture, history, check)
    if as_json:
        extras = {"study": fitted.to_dict(), "check": check and check.to_dict()}
        console.print_json(fitted.account() | extras)
    else:
        _print(fitted)
        if check:
            _print_check(check, picture)
        _print_next_step(output)
    console.warn([*fitted.warnings, *doubts])


def _check_outputs(output: str | None, picture: str | None, reads: list[object]) -> None:
    if output is not None:
        from capopt.files.studies import check_format

        check_format(output)
        check_writable(output, reads=reads)
    if picture is not None:
        from capopt.charts.pictures import check_picture

        check_picture(picture, reads=reads)


def _print(fitted: FittedNetwork) -> None:
    period, time_unit = fitted.period, fitted.time_unit or "time unit"
    console.say(
        f"Fitted {phrases.counted(len(fitted.stations), 'station')} to "
        f"{phrases.counted(fitted.counts['stays'], 'stay')} from {period['from']} to "
        f"{period['to']}, with rates over {phrases.number(period['length'])} {time_unit}s.",
        bold=True,
    )
    _print_stations(fitted.account()["stations"], time_unit)
    for line in fitted.findings:
        console.say(line)
    if fitted.findings:
        click.echo()
    columns = ", ".join(f"{role} {name!r}" for role, name in fitted.columns.items())
    console.say(f"From the columns {columns}:")
    counts = [(label, fitted.counts[key]) for key, label in _COUNTS.items()]
    counts[1:1] = [(f"Set aside: {reason}", count) for reason, count in fitted.set_aside.items()]
    console.print_table([[label, f"{count:,}"] for label, count in counts if count])


def _print_stations(stations: list[dict[str, Any]], time_unit: str) -> None:
    figures = {
        "arrival_rate": ("Arrivals", f"per {time_unit}"),
        "mean_stay": ("Mean", "stay"),
        "sd": ("", "SD"),
        "blocked_time": ("Time", "blocked"),
        "exit_delay": ("Exit", "delay"),
        "delay": ("Wait", "for it"),
        "log_occupancy": ("Occupancy", "log"),
        "model_occupancy": ("", "model"),
    }
    for key in ("blocked_time", "exit_delay", "delay"):
        if not any(row[key] for row in stations):
            del figures[key]
    above, below = zip(*figures.values(), strict=True)
    rows = [["", "", "", "", *above], ["Unit", "Distribution", "Stays", "Beds", *below]]
    for row in stations:
        counts = (f"{row[key]:,}" for key in ("stays", "servers"))
        numbers = (phrases.number(row[key]) for key in figures)
        rows.append([row["name"], row["distribution"], *counts, *numbers])
    console.print_table(rows, left=2)


def _print_check(check: HistoryCheck, picture: str | None) -> None:
    tables.print_figures(history_table(check))
    console.say(check.summary, bold=True)
    if picture is None:
        console.say("To see that as a picture, add --picture check.png.")
    else:
        console.say(f"Drew {picture}.")


def _print_next_step(output: str | None) -> None:
    if output is None:
        console.say("No study was written. Add -o study.toml to keep it.")
    else:
        console.say(f"Wrote {output}. Check it, then run: capopt optimize {console.quoted(output)}")
