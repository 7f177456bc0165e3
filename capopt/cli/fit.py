"""`capopt fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import console, log_options, options
from capopt.files.atomic import check_writable
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.fitting import FittedNetwork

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
@options.as_json
def command(log: str, output: str | None, as_json: bool, **settings: Any) -> None:
    """Estimate a study from a log of stays.

    LOG is a CSV, XLSX or Parquet file with one row a stay (an id, a unit, a start and an end), or
    one row an event. Columns with the usual names are found without flags, but --ready,
    --requested, --class and --home are never guessed. Without -o, nothing is written.
    """
    if output is not None:
        from capopt.files.studies import check_format

        check_format(output)
        check_writable(output, reads=[log, settings["beds"], settings["groups"]])
    fitted = capopt.fit(log, **settings)
    if output is not None:
        capopt.save(fitted, output)
    console.announce_compiling()
    if as_json:
        console.print_json(fitted.account() | {"study": fitted.to_dict()})
    else:
        _print(fitted, output)
    console.warn(fitted.warnings)


def _print(fitted: FittedNetwork, output: str | None) -> None:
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
    if output is None:
        console.say("Nothing was written. Add -o study.toml to keep the study.")
    else:
        console.say(f"Wrote {output}. Check it, then run: capopt optimize {console.quoted(output)}")


def _print_stations(stations: list[dict[str, Any]], time_unit: str) -> None:
    figures = {
        "arrival_rate": ("Arrivals", f"per {time_unit}"),
        "mean_stay": ("Mean", "stay"),
        "sd": ("", "SD"),
        "blocked_time": ("Time", "blocked"),
        "log_occupancy": ("Occupancy", "log"),
        "model_occupancy": ("", "model"),
    }
    if stations[0]["blocked_time"] is None:
        del figures["blocked_time"]
    above, below = zip(*figures.values(), strict=True)
    rows = [["", "", "", "", *above], ["Station", "Distribution", "Stays", "Servers", *below]]
    for row in stations:
        counts = (f"{row[key]:,}" for key in ("stays", "servers"))
        numbers = (phrases.number(row[key]) for key in figures)
        rows.append([row["name"], row["distribution"], *counts, *numbers])
    console.print_table(rows, left=2)
