"""`capopt fit`."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import console, options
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


def _is_file(texts: tuple[str, ...]) -> bool:
    return len(texts) == 1 and ("=" not in texts[0] or os.path.isfile(texts[0]))


def _beds(texts: tuple[str, ...]) -> str | dict[str, float]:
    return texts[0] if _is_file(texts) else options.parse_pairs(texts, "Acute=10")


def _groups(texts: tuple[str, ...]) -> str | dict[str, str]:
    if _is_file(texts):
        return texts[0]
    groups: dict[str, str] = {}
    # A comma ends a group, but a unit's name may hold one.
    for pair in [pair for text in texts for pair in re.findall(r"(.+?=[^,]*|.+),?", text) or [""]]:
        unit, _, group = (part.strip() for part in pair.rpartition("="))
        if not (unit and group) or groups.setdefault(unit, group) != group:
            raise click.BadParameter(f"{pair!r} is not understood. Give each unit once: MICU=ICU.")
    return groups


@click.command("fit")
@click.argument("log")
@click.option("-o", "--output", metavar="STUDY", help="Write it as .toml, .json, .csv or .xlsx.")
@click.option("--id", metavar="COL", help="The column of the admission or patient.")
@click.option("--unit", metavar="COL", help="The column of the unit.")
@click.option("--start", metavar="COL", help="The column of a stay's start, or two: DATE+TIME.")
@click.option("--end", metavar="COL", help="The column of its end, empty if it is unfinished.")
@click.option("--ready", metavar="COL", help="The column of when the patient could have moved on.")
@click.option("--days", type=float, metavar="N", help="The days that the log really covers.")
@click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024.")
@click.option("--timezone", metavar="ZONE", help="That of times without one: Europe/Zurich.")
@click.option(
    "--time-unit",
    metavar="UNIT",
    help="The study's: day (the default), hour, minute... Plain numbers count this unit.",
)
@click.option(
    "--beds",
    multiple=True,
    metavar="UNIT=N,...|FILE",
    callback=lambda _ctx, _param, texts: _beds(texts),
    help="The real beds, to correct arrivals for those turned away.",
)
@click.option(
    "--groups",
    multiple=True,
    metavar="UNIT=GROUP,...|FILE",
    callback=lambda _ctx, _param, texts: _groups(texts),
    help="Join units into one station: MICU=ICU,SICU=ICU.",
)
@click.option("--pool", type=int, metavar="N", help="Join units with fewer than N stays as Other.")
@click.option(
    "--max-gap",
    type=float,
    metavar="T",
    help="The longest break that is still a transfer, in the time unit.  [default: an hour]",
)
@click.option("--encoding", metavar="NAME", help="The log's, where it cannot be told: cp932.")
@options.as_json
def command(log: str, output: str | None, as_json: bool, **settings: Any) -> None:
    """Estimate a study from a log of stays.

    LOG is a CSV or XLSX file with one row a stay: an id, a unit, a start and an end. Columns with
    the usual names are found without flags. Without -o, the study is shown but not written.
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
