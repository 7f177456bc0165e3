"""The one table of a study's fields: those of a station, of a class and of the study itself.

Validation, every file format, unit conversion and the manual's tables follow from these rows. A
row's `effect` is `MOVES` unless it says otherwise, so a new field is refused by every method that
does not declare it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from capopt.problems import values
from capopt.problems.checks import FrozenMap
from capopt.problems.measures import OBJECTIVES
from capopt.problems.rows import Effect, Unit, row, rows_of
from capopt.problems.values import Amount, CalendarName, Choice, Count, Share, Stay
from capopt.problems.words import Words

BLOCKING_RULES = ("bas", "bbs-so", "bbs-sno", "bbs-o", "rs-rd", "rs-fd", "stop", "recirculate")

# A whole number, or "unlimited". A stricter type would fail the checks of callers who add counts.
Servers = int | Any


@dataclass(frozen=True, init=False, repr=False)
class StationFields:
    name: str = row(
        values.Label(),
        "The station's name.",
        required=True,
        effect=Effect.LABEL,
        synonyms="unit, ward, station, department, machine, unit name, ward name, station name",
    )
    servers: Servers = row(
        Count(least=1, unlimited=True),
        'Beds, machines or channels; or "unlimited", for a station that never fills.',
        required=True,
        effect=Effect.BASIC,
        synonyms="beds, bed count, number of beds, no of beds, number of servers, machines",
    )
    mean_stay: float = row(
        Amount(),
        "The mean time in service, without time blocked. Give this or service_rate.",
        unit=Unit.TIME,
        effect=Effect.BASIC,
        per_class=True,
        synonyms="length of stay, LOS, ALOS, stay, mean LOS, average LOS, avg LOS, average stay, "
        "mean length of stay, average length of stay, service time, mean service time",
    )
    service_rate: float = row(
        Amount(),
        "The inverse of mean_stay.",
        unit=Unit.RATE,
        effect=Effect.BASIC,
        per_class=True,
    )
    arrival_rate: float = row(
        Amount(zero=True),
        "The mean rate of Poisson arrivals from outside, lost when they find no place.",
        default=0.0,
        unit=Unit.RATE,
        effect=Effect.BASIC,
        per_class=True,
        synonyms="arrivals, admissions, admission rate",
        in_template=True,
    )
    buffer: int | Literal["unlimited"] = row(
        Count(unlimited=True),
        'Waiting places beyond the servers, or "unlimited".',
        default=0,
        effect=Effect.BASIC,
        synonyms="waiting places",
        in_template=True,
    )
    routes: Mapping[str, float] = row(
        values.Shares(),
        "The share of finished jobs that goes to each station. The rest leave.",
        default=FrozenMap({}),
        effect=Effect.BASIC,
        per_class=True,
        prefix="to",
    )
    cost: float = row(
        Amount(),
        "The cost of each server.",
        default=1.0,
        unit=Unit.MONEY,
        effect=Effect.PLANNING,
        synonyms="cost per bed, cost per server, bed cost",
        in_template=True,
    )
    min_servers: int = row(
        Count(least=1),
        "The fewest servers that a plan may give it.",
        default=1,
        effect=Effect.PLANNING,
        synonyms="min beds, minimum beds, minimum servers",
        in_template=True,
    )
    max_servers: int | None = row(
        Count(least=1),
        "The most servers that a plan may give it.",
        effect=Effect.PLANNING,
        synonyms="max beds, maximum beds, maximum servers",
        in_template=True,
    )
    max_full: float | None = row(
        Share(),
        "A ceiling on the share of time that it is full.",
        effect=Effect.PLANNING,
        ceiling_on="p_full",
        in_template=True,
    )
    max_wait: float | None = row(
        Amount(),
        "A ceiling on the mean wait in its buffer.",
        unit=Unit.TIME,
        effect=Effect.PLANNING,
        ceiling_on="wait",
        synonyms="maximum wait",
        in_template=True,
    )
    uses: Mapping[str, float] = row(
        values.Amounts(),
        "Other resources that each server takes, such as nurses.",
        default=FrozenMap({}),
        effect=Effect.PLANNING,
    )
    stay: Stay = row(
        values.StayShape(),
        "The stay's distribution: exponential, deterministic, or lognormal or gamma with an sd.",
        default=Stay(),
        effect=Effect.BASIC,
        per_class=True,
    )
    blocking: str = row(
        Choice(BLOCKING_RULES),
        "What it does when a destination is full.",
        default="bas",
    )
    saturated: bool = row(
        values.Flag(),
        "Never short of work, as the head of a production line.",
        default=False,
    )
    arrival_calendar: str | None = row(
        CalendarName(),
        "The calendar that shapes its outside arrivals.",
        effect=Effect.AVERAGED,
        per_class=True,
        synonyms="arrival pattern, admission calendar",
    )
    discharge_calendar: str | None = row(
        CalendarName(),
        "The calendar on whose clock its stays and exit delays run.",
        effect=Effect.AVERAGED,
        per_class=True,
        synonyms="discharge pattern",
    )
    open_calendar: str | None = row(
        CalendarName(),
        "The calendar that gives the share of its servers that are open.",
        synonyms="opening hours, staffing calendar",
    )
    overflow: tuple[str, ...] | Mapping[str, float] = row(
        values.Alternatives(),
        "Where its jobs lie when it is full: stations to try in order, or shares by station.",
        default=(),
        per_class=True,
        synonyms="overflow wards, overflow ward, overflow to, overflows to",
        prefix="overflow to",
    )
    reserve: int | None = row(
        Count(),
        "An outside arrival is turned away unless more than this many open servers are free.",
        per_class=True,
        synonyms="reserved beds, reserved servers",
    )
    patience: float | None = row(
        Amount(),
        "The mean time after which a job that waits for it gives up and leaves.",
        unit=Unit.TIME,
        per_class=True,
        synonyms="mean patience",
    )
    exit_delay: float = row(
        Amount(zero=True),
        "The mean time for which a job that is leaving the network keeps its server.",
        default=0.0,
        unit=Unit.TIME,
        effect=Effect.AVERAGED,
        per_class=True,
        synonyms="discharge delay, delayed discharge",
    )
    delay_limit: float | None = row(
        Amount(zero=True),
        "A job that is delayed for longer than this on its way here is late.",
        unit=Unit.TIME,
        per_class=True,
        synonyms="wait limit, late after",
    )
    max_delay: float | None = row(
        Amount(),
        "A ceiling on the mean delay before a stay here: blocked upstream, or in the buffer.",
        unit=Unit.TIME,
        effect=Effect.PLANNING,
        ceiling_on="delay",
        synonyms="maximum delay",
    )
    max_late: float | None = row(
        Share(),
        "A ceiling on the share of its stays that start late.",
        effect=Effect.PLANNING,
        ceiling_on="late",
    )
    max_outliers: float | None = row(
        Amount(),
        "A ceiling on the mean servers here that hold other stations' jobs.",
        effect=Effect.PLANNING,
        ceiling_on="outliers",
        synonyms="maximum outliers",
    )
    max_utilization: float | None = row(
        Share(),
        "A ceiling on the mean share of its open servers that are occupied.",
        effect=Effect.PLANNING,
        ceiling_on="utilization",
        synonyms="max utilisation, maximum utilisation, maximum utilization",
    )
    buffer_cost: float | None = row(
        Amount(),
        "The cost of each waiting place. With it, the buffer is a decision too.",
        unit=Unit.MONEY,
        effect=Effect.PLANNING,
        synonyms="cost per waiting place",
    )
    min_buffer: int = row(
        Count(),
        "The fewest waiting places that a plan may give it.",
        default=0,
        effect=Effect.PLANNING,
        synonyms="minimum buffer",
    )
    max_buffer: int | None = row(
        Count(),
        "The most waiting places that a plan may give it.",
        effect=Effect.PLANNING,
        synonyms="maximum buffer",
    )
    uncertainty: Mapping[str, float] = row(
        values.Uncertainties(),
        "The relative standard errors of its inputs, by field.",
        default=FrozenMap({}),
        effect=Effect.PLANNING,
        per_class=True,
    )
    notes: str = row(
        values.Text(),
        "Free text.",
        default="",
        effect=Effect.LABEL,
        compare=False,
        synonyms="note, comment, comments, remarks, description",
        in_template=True,
    )


@dataclass(frozen=True, init=False, repr=False)
class ClassFields:
    name: str = row(
        values.Label(),
        "The name of this kind of job.",
        required=True,
        effect=Effect.LABEL,
        synonyms="class name, patient class, patient type, patient group, job class",
    )
    priority: int = row(
        Count(least=-1_000, most=1_000),
        "Of the jobs that wait for a station, the highest goes first.",
        default=0,
        in_template=True,
    )
    weight: float = row(
        Amount(zero=True),
        "How much each of its jobs counts in an objective.",
        default=1.0,
        effect=Effect.PLANNING,
        in_template=True,
    )
    max_rejection: float | None = row(
        Share(),
        "A ceiling on the share of its jobs that are lost.",
        effect=Effect.PLANNING,
        ceiling_on="rejection",
    )
    max_displacement: float | None = row(
        Share(),
        "A ceiling on the share of its jobs that are lost, or placed away from their home.",
        effect=Effect.PLANNING,
        ceiling_on="displacement",
    )
    max_lateness: float | None = row(
        Share(),
        "A ceiling on the share of its jobs that are lost or late.",
        effect=Effect.PLANNING,
        ceiling_on="lateness",
    )
    notes: str = row(
        values.Text(),
        "Free text.",
        default="",
        effect=Effect.LABEL,
        compare=False,
        synonyms="note, comment, comments, remarks, description",
        in_template=True,
    )


@dataclass(frozen=True, init=False, repr=False)
class StudyFields:
    name: str | None = row(
        values.Text(), "The title of results and reports.", effect=Effect.LABEL, in_template=True
    )
    time_unit: str | None = row(
        values.Text(),
        "The unit of every stay and rate, such as day. Any label, unless there are calendars.",
        effect=Effect.LABEL,
        in_template=True,
    )
    notes: str | None = row(
        values.Text(), "Sources and assumptions.", effect=Effect.LABEL, compare=False
    )
    population: int | None = row(Count(least=1), "Makes the network closed, with this many jobs.")
    min_population: int | None = row(
        Count(), "The fewest jobs present, under the stop and recirculate rules."
    )
    max_population: int | None = row(
        Count(least=1), "The most jobs present, under the stop and recirculate rules."
    )
    objective: str | None = row(
        Choice(OBJECTIVES),
        "What the command line plans for, unless told otherwise.",
        effect=Effect.PLANNING,
    )
    words: Words = row(
        values.Nouns(),
        "What results call a server, a job and a station. By default bed, patient and unit.",
        default=Words(),
        effect=Effect.LABEL,
        prefix="word for",
    )


@dataclass(frozen=True, init=False, repr=False)
class StayFields:
    """The parts of a `stay`, each of which has its own column in a spreadsheet."""

    distribution: str = row(
        Choice(values.DISTRIBUTIONS),
        "The distribution of its stays.",
        default=Stay().distribution,
        in_template=True,
        synonyms="stay distribution, LOS distribution",
    )
    sd: float | None = row(
        Amount(),
        "The standard deviation of its stays, which lognormal and gamma need.",
        unit=Unit.TIME,
        in_template=True,
        synonyms="stay sd, LOS sd, standard deviation, std dev, stdev, sd LOS, "
        "sd of LOS, sd of stay",
    )


STAY_FIELDS = rows_of(StayFields)
STATION_FIELDS = rows_of(StationFields)
CLASS_FIELDS = rows_of(ClassFields)
STUDY_FIELDS = rows_of(StudyFields)
# What a class may give for itself at a station, under `at`.
VISIT_FIELDS = {name: field for name, field in STATION_FIELDS.items() if field.per_class}
