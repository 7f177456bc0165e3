"""Sentences about how one allocation performs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from capopt.problems.features import AVERAGED, features_of
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases
from capopt.wording.yardsticks import Reading, Yardstick, reading_of, yardstick_of

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.problems.network import Network

# A mean wait of this many mean stays belongs in the first sentence, whatever the objective.
_LONG_WAIT = 0.5


def fares(performance: Performance, objective: str | None = None) -> str:
    """What an allocation does, as the rest of a sentence whose subject it is.

    >>> from capopt import Network, evaluate
    >>> fares(evaluate(Network.tandem(1, [1], [1])))
    'turns away 50 patients in 100 (50.0%)'
    """
    yardstick = yardstick_of(performance.network, objective)
    return yardstick.phrase(yardstick.read(performance))


def title(objective: str | None, network: Network) -> str:
    """An objective as the heading of a column."""
    return yardstick_of(network, objective).title


def figure(objective: str, value: float | None) -> str:
    """An objective's value, for a table."""
    return phrases.number(value, 4) if objective == "throughput" else phrases.percent(value)


def span(objective: str, ends: Sequence[float]) -> str:
    """An objective's interval, for a table."""
    return phrases.number_span(ends, 4) if objective == "throughput" else phrases.span(ends)


def summary(performance: Performance, objective: str | None = None) -> str:
    """The first sentence about an allocation."""
    network = performance.network
    yardstick = yardstick_of(network, objective)
    sentence = f"With {outlay(network)}, the network {fares(performance, objective)}"
    if wait := long_wait(performance, yardstick):
        sentence += f", and {wait}"
    return f"{sentence}."


def total_servers(servers: Sequence[int | str]) -> int:
    """The servers in all, without the stations that have unlimited ones."""
    return sum(count for count in servers if not isinstance(count, str))


def total_places(network: Network) -> int | None:
    """The waiting places that a plan decides. None if it decides none."""
    decided = [station.buffer for station in network.stations if station.buffer_price]
    return total_servers(decided) if decided else None


def is_priced(network: Network) -> bool:
    """Whether cost says anything that the number of servers does not."""
    return any(s.buffer_price or (s.cost != 1 and s.servers != UNLIMITED) for s in network.stations)


def outlay(network: Network) -> str:
    """'77 beds', or '4 machines and 4 buffer places at a cost of 8'."""
    words = network.words
    count = total_servers(network.servers) or UNLIMITED
    text = phrases.counted(count, words.server, words.servers)
    if (places := total_places(network)) is not None:
        text += f" and {phrases.counted(places, 'waiting place')}"
    if is_priced(network):
        text += f" at a cost of {phrases.money(network.cost)}"
    return text


def long_wait(performance: Performance, yardstick: Yardstick) -> str | None:
    """'patients wait 329 days on average at Rehab', where a share would hide so long a queue."""
    network = performance.network
    if not yardstick.is_share:
        return None
    long_waits = {}
    for i, station in enumerate(network.stations):
        wait = reading_of(performance, "wait", i).value or 0
        if wait >= _LONG_WAIT * station.mean_stay:
            long_waits[station.name] = wait
    if not long_waits:
        return None
    name = max(long_waits, key=long_waits.__getitem__)
    longest = phrases.readable_duration(long_waits[name], network.time_unit)
    return f"{network.words.jobs} wait {longest} on average at {name}"


def is_exact(performance: Performance) -> bool:
    """The exact methods are only estimates where they simplify stays or average calendars."""
    network = performance.network
    stations = [station for pathway in network.pathways for station in pathway.stations]
    return (
        performance.method in ("exact", "product-form")
        and AVERAGED.isdisjoint(features_of(network))
        and all(station.stay.distribution == "exponential" for station in stations)
    )


def certainty(
    performance: Performance, objective: str | None = None, reading: Reading | None = None
) -> str:
    """Where the figures come from, and how sure they are.

    `reading` stands in for the performance's own figure, as a mean over scenarios does.
    """
    yardstick = yardstick_of(performance.network, objective)
    interval = (reading or yardstick.read(performance)).interval
    if interval and interval[1] > 0:
        ends = f"{yardstick.subject} is from {yardstick.span(interval)}"
        return f"Simulated: with 95% confidence {ends}. {phrases.INPUTS_LEFT_OUT}"
    if performance.method == "simulation":
        return f"Simulated. {phrases.INPUTS_LEFT_OUT}"
    if is_exact(performance):
        return f"Solved exactly, by method {performance.method!r}."
    return f"Estimated by method {performance.method!r}, an approximation, and not simulated."
