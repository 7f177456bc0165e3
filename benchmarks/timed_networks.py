"""The networks on which speed is measured."""

from __future__ import annotations

import numpy as np

import capopt
from capopt import Network, Station
from capopt.problems.changes import scaled

GENEVA = capopt.example("geneva")
DISTRICT = capopt.example("district")
WORKING_WEEK = {
    "planned": {"hours": "7:00-17:00", "weekdays": [1.284] * 5 + [0.291] * 2},
    "urgent": {"weekdays": [1.068] * 5 + [0.829] * 2},
}


def unseen(network: Network, count: int) -> list[Network]:
    """Copies with the demand moved by up to 2%."""
    factors = np.random.default_rng(count).uniform(0.98, 1.02, count + 1)
    return [scaled(network, "arrival_rate", factor) for factor in factors]


def geneva_week() -> Network:
    """Geneva with an assumed working week: two of its theatres take planned patients."""

    def shaped(station: Station) -> Station:
        if not station.arrival_rate:
            return station
        is_planned = station.name in ("Elective theatre", "ENT theatre")
        return station.replace(arrival_calendar="planned" if is_planned else "urgent")

    return GENEVA.replace(stations=map(shaped, GENEVA.stations), calendars=WORKING_WEEK)


def sparse_network(size: int) -> Network:
    """30 beds a station, 60 to 90% loaded, each sending 60% of its jobs on to three others."""
    random = np.random.default_rng(size)
    shares = np.zeros((size, size))
    for i in range(size):
        others = random.choice(np.delete(np.arange(size), i), 3, replace=False)
        shares[i, others] = 0.6 * random.dirichlet(np.ones(3))
    arrivals = random.uniform(0.5, 2, size)
    flows = np.linalg.solve(np.eye(size) - shares.T, arrivals)
    return Network(
        Station(
            f"s{i}",
            30,
            arrival_rate=arrivals[i],
            mean_stay=30 * random.uniform(0.6, 0.9) / flows[i],
            routes={f"s{j}": shares[i, j] for j in np.flatnonzero(shares[i])},
        )
        for i in range(size)
    )


def sparse_hospital(size: int, classes: int = 3) -> Network:
    """`sparse_network` in days, with its arrivals shared between classes, each with a calendar."""
    network = sparse_network(size)
    calendars = ["urgent", "urgent", "planned"]
    entries = [
        {
            "name": f"class {k}",
            "priority": -k,
            "at": {
                station.name: {
                    "arrival_rate": station.arrival_rate / classes,
                    "arrival_calendar": calendars[k % len(calendars)],
                }
                for station in network.stations
            },
        }
        for k in range(classes)
    ]
    stations = [station.replace(arrival_rate=0) for station in network.stations]
    return Network(stations, time_unit="day", calendars=WORKING_WEEK, classes=entries)
