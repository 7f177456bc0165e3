"""Who is worse off under a plan, however well it does on the whole."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from capopt.problems.features import features_of
from capopt.wording import phrases
from capopt.wording.columns import COLUMNS, measures_of, values_of, worth_showing
from capopt.wording.yardsticks import Yardstick, class_reading, reading_of

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

_NOTICEABLE_SHARE = 0.002  # of a class's arrivals


class Setback(NamedTuple):
    """A figure of a station that is worse under the plan. `size` is in noticeable rises."""

    name: str
    column: str
    today: float
    plan: float
    size: float


def setbacks(today: Performance, plan: Performance) -> list[Setback]:
    """Rises large enough to notice and, where simulated, too large to be chance; worst first."""
    found = []
    for column in worth_showing(COLUMNS, plan):
        noticeable, is_time = COLUMNS[column].noticeable, COLUMNS[column].is_time
        if noticeable is None:
            continue
        rows = zip(values_of(today, column), values_of(plan, column), strict=True)
        for i, (old, new) in enumerate(rows):
            station = today.network.stations[i]
            least = noticeable * station.mean_stay if is_time else noticeable
            if old is None or new is None or new - old < least:
                continue
            if is_time and station.buffer != plan.network.stations[i].buffer:
                continue  # waiting places are bought to be waited in
            if reading_of(today, column, i).differs_from(reading_of(plan, column, i)):
                found.append(Setback(station.name, column, old, new, (new - old) / least))
    return sorted(found, key=lambda setback: -setback.size)


def class_setbacks(today: Performance, plan: Performance) -> list[Setback]:
    """The same for each class and measure. With one class, that is the headline already."""
    found = []
    classes = plan.network.classes if len(plan.network.classes) > 1 else ()
    for k, job_class in enumerate(classes):
        for measure in measures_of(plan.network):
            old, new = (class_reading(p, measure, k) for p in (today, plan))
            if old.value is None or new.value is None or not old.differs_from(new):
                continue
            size = (new.value - old.value) / _NOTICEABLE_SHARE
            if size >= 1:
                found.append(Setback(job_class.name, measure, old.value, new.value, size))
    return found


def worse_off(today: Performance, plan: Performance, least: float = 0) -> list[tuple[str, str]]:
    """Each class, and then each station, with a setback of size `least` or more; and its fate."""
    network = plan.network
    classes: dict[str, str] = {}
    for name, measure, old, new, size in class_setbacks(today, plan):
        if size >= least:  # the later measures count those lost too, so the first says enough
            fate = f"{phrases.percent(new)} {Yardstick(network, measure).title.lower()}"
            how = f"has {fate}, up from {phrases.percent(old)}"
            classes.setdefault(f"The class {name}", how)
    return [*classes.items(), *_stations_worse_off(today, plan, least)]


def _stations_worse_off(
    today: Performance, plan: Performance, least: float
) -> list[tuple[str, str]]:
    network = plan.network
    # Elsewhere, the share of time full is not the share of arrivals that find it so.
    plain_entrances = {s.name for s in network.stations if s.arrival_rate}
    if features_of(network):
        plain_entrances = set()
    ways: dict[str, list[str]] = {}
    for name, column, old, new, size in setbacks(today, plan):
        if size < least:
            break
        shown = COLUMNS[column]
        after = phrases.duration(new, network.time_unit) if shown.is_time else shown.write(new)
        way = f"{shown.worse.format(figure=after, words=network.words)}, up from {shown.write(old)}"
        if column == "p_full" and name in plain_entrances:
            way += " (so it turns away that share of its own arrivals)"
        ways.setdefault(name, []).append(way)
    return [(name, ", and ".join(parts)) for name, parts in ways.items()]
