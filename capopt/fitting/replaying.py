"""The log's own patients, at their own times, through any allocation of beds."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation.histories import Trace, replayed
from capopt.files.tables.sources import File
from capopt.fitting.journeys import Journeys
from capopt.fitting.matching import onto, places_in, read_journeys, tick_of
from capopt.fitting.reading import Clock
from capopt.fitting.stays import UNKNOWN
from capopt.fitting.timetable import timetable_of
from capopt.problems.errors import InputError
from capopt.problems.features import features_of
from capopt.problems.network import Network, check_network
from capopt.problems.notices import Caution, Notice, notices_of
from capopt.problems.time_units import SECONDS
from capopt.wording import phrases

ONLY_THE_ADMITTED = Caution(
    "replay-only-the-admitted",
    "A replay knows only the {words.jobs} in the log. Those who were turned away or gave up are "
    "not in it, so where that happened it understates the demand on any {words.servers}. It is "
    "also one stretch of the past, and the next will differ.",
    "The replay leaves out anyone who was turned away at the time, since they left no record.",
)
BLOCKING_KEPT = Caution(
    "replay-blocking-kept",
    "Recorded stays include any wait for a {words.server} elsewhere, which the replay cannot "
    "shorten. Pass --ready with the column of when each {words.job} was ready to move on.",
    "In the replay, recorded waits for a {words.server} elsewhere count as part of the stay.",
)
UNFINISHED = Caution(
    "replay-unfinished",
    "The log's end cuts short {stays} still going on, and whatever would have followed.",
)
DATES_ONLY = Caution(
    "replay-dates-only",
    "The log has dates without times, so each day's departures go before its arrivals. That hides "
    "the daytime peak, and understates the {words.servers} needed.",
    "The records have no times of day, so the replay understates the daytime peak.",
)
CLASSES_GUESSED = Caution(
    "replay-classes-guessed",
    "The study has classes, but no --class column was given. Each {words.job} was put in the class "
    "that most often arrives where they did, and so takes its priority, reserve and overflow.",
    "The records were not split by kind of {words.job}, so each got the commonest kind's rules.",
)
NO_PATIENCE = Caution(
    "replay-no-patience",
    "Nobody gives up in a replay, so the study's patience plays no part.",
)
TIME_UNIT_ASSUMED = Caution(
    "replay-time-unit-assumed",
    "The study has no time_unit, so its times and the replay's are taken to be in {unit}s.",
)


def replay(log: File | pd.DataFrame, network: Network, **reading: Any) -> Performance:
    """Send a log's own patients, at their own times, through a study's beds.

    The log gives the arrivals, the paths and the lengths of stay. The study gives the servers,
    buffers, overflow, reserves, priorities and open calendars. At equal times departures go first,
    and then arrivals in the log's order. A delay shifts the patient's later stays, and one who is
    turned away has none. Those who were turned away at the time are not in the log.

    Parameters
    ----------
    log
        A DataFrame or a file, as for `fit`.
    network
        The study, with the allocation to try. It must have each of the log's units.
    **reading
        How to read the log: any keyword of `fit` but `beds` and `steady`.

    Returns
    -------
    Performance
        Counted over the log's patients, with no intervals.

    Examples
    --------
    >>> import pandas as pd
    >>> from capopt import Network, Station
    >>> log = pd.DataFrame({"unit": "Ward", "start": [0, 1, 2, 4], "end": [4, 3, 5, 6]})
    >>> ward = Network([Station("Ward", 2, arrival_rate=1, mean_stay=3)])
    >>> replay(log, ward).rejection, replay(log, ward.with_servers([3])).rejection
    (0.25, 0.0)
    """
    check_network(network)
    journeys = read_journeys(log, network, **reading)
    performance = replay_journeys(journeys, network)
    warnings = notices_of([*performance.warnings, *journeys.log.tally.warnings])
    return dataclasses.replace(performance, warnings=warnings)


def replay_journeys(journeys: Journeys, network: Network) -> Performance:
    """`replay`, for a log that has been read."""
    if journeys.period.shifted:
        raise InputError(
            f"{journeys.log.source}: its dates span far longer than --days, so they were shifted "
            "and do not show who was there together. Such a log can be fitted, but not replayed."
        )
    journeys, clock = onto(journeys, network), journeys.log.clock
    warnings = list(_cautions(journeys, network))
    if clock.dated and network.time_unit is None:
        network = network.replace(time_unit=clock.time_unit)
    if journeys.log.classes and not network.classes:
        network = _with_classes(network, journeys)
    performance = replayed(network, _trace(journeys, network))
    return dataclasses.replace(performance, warnings=(*warnings, *performance.warnings))


def _trace(journeys: Journeys, network: Network) -> Trace:
    stays, period, clock = journeys.stays, journeys.period, journeys.log.clock
    first = np.flatnonzero(stays.arrival)
    counts = np.diff(first, append=len(stays))
    arrival = stays.requested[first]
    origin, new_year = _monday_before(period.opening, clock)
    if "open_calendar" in features_of(network):
        # Opening hours follow summer time. Otherwise true times are kept, so that ties stay ties.
        arrival = clock.local(arrival) - (clock.local(np.array([period.opening])) - period.opening)
    order = np.lexsort((stays.row[first], arrival))
    first, counts = first[order], counts[order]
    first_stay = np.cumsum(counts) - counts
    in_order = np.repeat(first - first_stay, counts) + np.arange(len(stays))
    last = first + counts - 1
    is_placed = timetable_of(clock, period.opening, period.closing) is not None
    return Trace(
        arrival=arrival[order] - origin,
        job_class=_classes(journeys, network, first),
        first_stay=first_stay,
        home=stays.home[in_order],
        length=stays.length[in_order],
        exit_delay=stays.blocked[last],
        window=(period.opening - origin, period.closing - origin),
        tick=tick_of(clock, network),
        new_year=new_year if is_placed else None,
    )


def _monday_before(time: float, clock: Clock) -> tuple[float, float]:
    """That Monday's midnight, and how long after 1 January it is. Plain numbers start at both."""
    if not clock.real_dates:
        return 0.0, 0.0
    since_monday = float(clock.since_monday(np.array([time]))[0])
    date = clock.datetime(time)
    days_in = date.timetuple().tm_yday - 1 - date.weekday()
    return time - since_monday, days_in % 365.25 * SECONDS["day"]


def _classes(journeys: Journeys, network: Network, first: Ints) -> Ints:
    """The study's class of each journey, given the position of its first stay."""
    log, stays = journeys.log, journeys.stays
    if not log.classes:
        rates = [[s.arrival_rate for s in pathway.stations] for pathway in network.pathways]
        commonest: Ints = np.argmax(rates, axis=0)
        return commonest[stays.home[first]]
    known = [job_class.name for job_class in network.classes]
    # A class that was only ever present at the opening has no arrivals, and `fit` leaves it out.
    arrived = stays.job_class[stays.arrival & ~journeys.period.under_way(stays)]
    keys = np.unique(arrived)
    places = np.zeros(len(log.classes), np.int64)
    complaint, advice = f"{log.source}: the study has no class", "Add it, or leave out --class."
    places[keys] = places_in(known, [log.classes[key] for key in keys], complaint, advice)
    return places[stays.job_class[first]]


def _with_classes(network: Network, journeys: Journeys) -> Network:
    """The study with the log's classes, all treated alike, so that each gets its own figures."""
    arrived = journeys.stays.job_class[journeys.stays.arrival]
    shares = np.bincount(arrived, minlength=journeys.classes) / len(arrived)
    classes = [
        {
            "name": name,
            "at": {s.name: {"arrival_rate": share * s.arrival_rate} for s in network.stations},
        }
        for name, share in zip(journeys.log.classes, shares.tolist(), strict=True)
    ]
    stations = [station.replace(arrival_rate=0) for station in network.stations]
    return network.replace(stations=stations, classes=classes)


def _cautions(journeys: Journeys, network: Network) -> Iterator[Notice]:
    log, stays, words = journeys.log, journeys.stays, network.words
    yield ONLY_THE_ADMITTED(words)
    if "ready" not in log.columns and not stays.blocked.any() and not stays.arrival.all():
        yield BLOCKING_KEPT(words)
    if unfinished := int(np.count_nonzero(stays.next_home == UNKNOWN)):
        yield UNFINISHED(stays=phrases.counted(unfinished, "stay"))
    if log.clock.real_dates and not log.clock.times_of_day:
        yield DATES_ONLY(words)
    if len(network.classes) > 1 and not log.classes:
        yield CLASSES_GUESSED(words)
    if "patience" in features_of(network):
        yield NO_PATIENCE()
    if log.clock.dated and network.time_unit is None:
        yield TIME_UNIT_ASSUMED(unit=log.clock.time_unit)
