"""A study as the kernels' records, but for its numbers of servers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from capopt.evaluators.decomposition.hourly import records
from capopt.evaluators.decomposition.hourly.phases import Phase, phases_of
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints
from capopt.evaluators.numerics.records import Records
from capopt.evaluators.structure.loads import class_flows, holding_times, holding_variation
from capopt.problems import topology
from capopt.problems.network import Network
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED


class Visit(NamedTuple):
    """A class at a home, with the station as that class meets it."""

    home: int
    job_class: int
    station: Station


class Blueprint(NamedTuple):
    """The records to copy for each allocation, and what the results need to read them.

    `unit` is the study's time in one unit of the records': the mean stay, so that no figure
    depends on the study's own unit. `clocks` names the discharge calendars, and `berth_ends` is
    the share of a berth's finished jobs whose stay is then over; it is 0 for an exit delay.
    """

    model: records.Model
    unit: float
    visits: list[Visit]
    clocks: list[str | None]
    visit_home: Ints
    visit_class: Ints
    berth_visit: Ints
    berth_place: Ints
    berth_ends: Floats
    berth_delays: Floats
    berth_exits: Floats  # the share of its finished jobs that leave the network
    shares: Floats  # of the routes, by class, source and destination


class _Berth(NamedTuple):
    place: int
    visit: int
    number: int  # among its stay's phases, of which an exit delay is the last
    phase: Phase


def blueprint_of(network: Network) -> Blueprint:
    """The study's visits, berths and the links between them."""
    return _Builder(network).blueprint()


class _Builder:
    def __init__(self, network: Network) -> None:
        self.network, pathways = network, network.pathways
        self.index = {name: i for i, name in enumerate(network.names)}
        self.flows = class_flows(network)
        self.unit = float((self.flows * holding_times(network)).sum() / self.flows.sum())
        self.priorities = [pathway.job_class.priority for pathway in pathways]
        reached = [topology.visited(pathway.stations) for pathway in pathways]
        self.visits = [
            Visit(home, k, pathway.stations[home])
            for home, name in enumerate(network.names)
            for k, pathway in enumerate(pathways)
            if name in reached[k]
        ]
        self.visit_at = {(visit.home, visit.job_class): v for v, visit in enumerate(self.visits)}
        self.clocks = list(dict.fromkeys(v.station.discharge_calendar for v in self.visits))
        self.berths = sorted(
            _Berth(place, v, number, phase)
            for v, visit in enumerate(self.visits)
            for place in (visit.home, *self._hosts(visit))
            for number, phase in enumerate(phases_of(visit.station))
        )
        self.berth_at = {berth[:3]: b for b, berth in enumerate(self.berths)}
        self.shares = np.zeros((len(pathways), len(self.index), len(self.index)))
        for home, k, station in self.visits:
            for name, share in station.routes.items():
                self.shares[k, home, self.index[name]] = share

    def blueprint(self) -> Blueprint:
        stations = np.zeros(len(self.index), records.STATION)
        buffers = self.network.buffers
        stations["places"] = [NO_LIMIT if places == UNLIMITED else places for places in buffers]
        stations["tilt"] = stations["unpooled"] = stations["overstay"] = stations["fading"] = 1.0
        stations["variation"] = holding_variation(self.network)
        visits, berths = self._visit_records(), self._berth_records()
        offers = self._offers(visits)
        links, feeds = self._links(visits, berths)
        guests = offers["host"].argsort(kind="stable")
        homes, classes = _columns([visit[:2] for visit in self.visits], 2)
        places, of_visit = _columns([berth[:2] for berth in self.berths], 2)
        _set_ranges(stations, "visit", homes)
        _set_ranges(stations, "berth", places)
        _set_ranges(stations, "feed", feeds["target"])
        _set_ranges(stations, "guest", offers["host"][guests])
        parts = stations, visits, berths, offers, guests, links, feeds
        no_chains = np.zeros(0), np.zeros(0), np.zeros(0, records.LEVEL)
        model = records.Model(self._order(), *parts, *no_chains)
        ends = np.array([berth.phase.ends for berth in self.berths])
        delays = np.array([float(berth.phase.is_delay) for berth in self.berths])
        onward = links[links["feed"] >= 0]
        exits = berths["leaving"] - np.bincount(onward["berth"], onward["share"], len(berths))
        indexes = homes, classes, of_visit, places
        return Blueprint(
            model, self.unit, self.visits, self.clocks, *indexes, ends, delays, exits, self.shares
        )

    def _hosts(self, visit: Visit) -> list[int]:
        return [self.index[name] for name in topology.alternatives(visit.station)]

    def _order(self) -> Ints:
        """Upstream first, so that a job passes down its path within one step."""
        flows = self.flows.sum(axis=0)
        moves = np.einsum("ki,kij->ji", self.flows, self.shares) / np.c_[np.maximum(flows, 1e-300)]
        depths = np.linalg.solve(np.eye(len(flows)) - moves, moves.sum(axis=1))
        depths[flows == 0] = np.inf
        return np.lexsort((np.array(self.network.names), depths.round(9))).astype(np.int64)

    def _visit_records(self) -> Records:
        visits = np.zeros(len(self.visits), records.VISIT)
        for v, (home, k, station) in enumerate(self.visits):
            visit = visits[v]
            visit["reserve"] = -1 if station.reserve is None else station.reserve
            visit["priority"], visit["berth"] = self.priorities[k], self.berth_at[home, v, 0]
            visit["in_order"] = not isinstance(station.overflow, Mapping)
            visit["impatience"] = self.unit / station.patience if station.patience else 0.0
            visit["limit"] = -1 if station.delay_limit is None else station.delay_limit / self.unit
        visits["haste"] = visits["outside_enters"] = visits["routed_enters"] = 1.0
        return visits

    def _berth_records(self) -> Records:
        berths = np.zeros(len(self.berths), records.BERTH)
        berths["rate"] = [self.unit / berth.phase.mean for berth in self.berths]
        calendars = [self.visits[berth.visit].station.discharge_calendar for berth in self.berths]
        berths["clock"] = [self.clocks.index(name) for name in calendars]
        berths["leaving"] = 1.0
        return berths

    def _offers(self, visits: Records) -> Records:
        rows, owners = [], []
        for v, visit in enumerate(self.visits):
            given = visit.station.overflow
            for host in self._hosts(visit):
                share = given[self.network.names[host]] if isinstance(given, Mapping) else 1.0
                rows.append({"host": host, "berth": self.berth_at[host, v, 0], "share": share})
                owners.append(v)
        _set_ranges(visits, "offer", np.array(owners))
        return _table(rows, records.OFFER)

    def _links(self, visits: Records, berths: Records) -> tuple[Records, Records]:
        """Links to visits, then links by which a job keeps its server, each by where they lead."""
        to_visits, to_berths = defaultdict(list), defaultdict(list)
        for b, (place, v, number, phase) in enumerate(self.berths):
            home, k, station = self.visits[v]
            kept = [((place, v, number + 1), phase.goes_on)]
            if station.exit_delay:
                last = len(phases_of(station)) - 1
                kept.append(((place, v, last), phase.ends * station.exit_share))
            for name, share in station.routes.items():
                target = self.index[name]
                if share * phase.ends and target in (home, place):
                    kept.append(((place, self.visit_at[target, k], 0), share * phase.ends))
                elif share * phase.ends:
                    to_visits[self.visit_at[target, k]].append((b, share * phase.ends))
            for berth, share in kept:
                if share:
                    to_berths[self.berth_at[berth]].append((b, share))
                    berths["leaving"][b] = max(berths["leaving"][b] - share, 0.0)

        rows: list[dict[str, Any]] = []
        feed_at: dict[tuple[int, int], int] = {}  # visits go by home, so feeds go by target
        for v, visit in enumerate(self.visits):
            visits["first_link"][v] = len(rows)
            for b, share in to_visits[v]:
                feed = feed_at.setdefault((self.berths[b].place, visit.home), len(feed_at))
                rows.append({"berth": b, "feed": feed, "share": share})
            visits["end_link"][v] = len(rows)
        for target in range(len(berths)):
            berths["first_link"][target] = len(rows)
            rows += [{"berth": b, "feed": -1, "share": share} for b, share in to_berths[target]]
            berths["end_link"][target] = len(rows)
        feeds = [{"source": i, "target": j, "back": feed_at.get((j, i), -1)} for i, j in feed_at]
        return _table(rows, records.LINK), _table(feeds, records.FEED)


def _table(rows: Sequence[Mapping[str, Any]], kind: np.dtype[Any]) -> Records:
    table = np.zeros(len(rows), kind)
    for name in rows[0] if rows else ():
        table[name] = [row[name] for row in rows]
    return table


def _columns(rows: Sequence[Sequence[Any]], count: int) -> list[Ints]:
    return [np.array([row[i] for row in rows], dtype=np.int64) for i in range(count)]


def _set_ranges(table: Records, name: str, owners: Ints) -> None:
    """Give each record the range of the sorted `owners` that is its own."""
    bounds = owners.searchsorted(np.arange(len(table) + 1))
    table[f"first_{name}"], table[f"end_{name}"] = bounds[:-1], bounds[1:]
