"""`capopt sensitivity`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import console, options
from capopt.problems.decisions import with_counts
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.planning.sensitivity import Sensitivity
    from capopt.wording.yardsticks import Yardstick

_MOST_INPUTS = 10


@click.command("sensitivity")
@options.study
@options.objective
@options.servers
@options.buffers
@options.method
@options.verify
@options.seed
@click.option(
    "-o",
    "--picture",
    "--output",
    metavar="FILE",
    help="Also draw the inputs that matter as a tornado chart: .png, .svg or .pdf.",
)
@options.as_json
def command(
    study: str,
    objective: str | None,
    servers: Any,
    buffers: Any,
    picture: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Give the range of the result, allowing for uncertain inputs.

    STUDY is a study file whose stations or classes have an uncertainty, as `capopt fit` writes it.
    With --servers or --buffers, the range is that plan's, and it is set against today's.
    """
    if picture is not None:
        from capopt.charts import pictures

        pictures.check_picture(picture, reads=[study])
    network = options.read_study(study)
    plan = None
    if servers is not None or buffers is not None:
        plan = with_counts(network, servers or {}, buffers or {})
    result = capopt.sensitivity(
        network, plan, measure=objective, progress=console.show_progress(), **settings
    )
    if as_json:
        console.print_json(result.to_dict())
    else:
        _print_result(result)
    console.warn(result.warnings)
    if picture is not None:
        from capopt.charts import tornado

        pictures.save_picture(picture, tornado, result)
        click.echo(f"Wrote {picture}.", err=True)


def _print_result(result: Sensitivity) -> None:
    from capopt.wording import results
    from capopt.wording.yardsticks import Reading, yardstick_of

    yardstick = yardstick_of(result.network, result.measure)
    who = "the network" if result.beats_today is None else "the plan"
    console.say(
        f"With {results.outlay(result.network)}, {who} {yardstick.phrase(Reading(result.value))}. "
        f"Allowing for uncertain inputs, its 95% range is {yardstick.span(result.range)}.",
        bold=True,
    )
    if result.today_range is not None:
        today = f"{yardstick.figure(result.today_value)} ({yardstick.span(result.today_range)})"
        console.say(f"Today {yardstick.subject} is {today}. {_verdict(result, yardstick)}")
    rows = result.to_dict()["inputs"]
    table = [["Input", "Value", "Its 95% range", "If low", "If high", "Share of the doubt"]]
    for row in rows[:_MOST_INPUTS]:
        is_route = row["field"].startswith("routes")
        figure, span = (
            (phrases.percent, phrases.span) if is_route else (phrases.number, phrases.number_span)
        )
        cells = [row["input"], figure(row["value"]), span([row["input_low"], row["input_high"]])]
        cells += [yardstick.figure(row["low"]), yardstick.figure(row["high"])]
        table.append([*cells, phrases.percent(row["share"], 0)])
    console.print_table(table)
    console.say(
        f"If low and If high give {yardstick.subject}, with that input alone at either end of its "
        "range. Measuring the first ones better would narrow the range most."
    )
    if rest := len(rows[_MOST_INPUTS:]):
        console.say(f"Not shown: {phrases.counted(rest, 'smaller input')}, which --json lists.")
    console.say("The range takes the inputs' errors as independent, and the model as right.")


def _verdict(result: Sensitivity, yardstick: Yardstick) -> str:
    assert result.gain_range is not None
    assert result.chance_better is not None
    scale, unit = (100, " points") if yardstick.is_share else (1, "")
    low, high = (scale * end for end in result.gain_range)
    if result.beats_today:
        return (
            f"The plan beats today's across the range, by {phrases.number_span([low, high])}{unit}."
        )
    if high < 0:
        loss = phrases.number_span([-high, -low])
        return f"The plan is worse than today's across the range, by {loss}{unit}."
    if low == high:
        return "The plan does no better than today's, and no worse."
    return (
        f"The plan may not beat today's. It does better in {result.chance_better:.0%} of draws, "
        f"and might gain {phrases.number(high)}{unit} or lose {phrases.number(-low)}."
    )
