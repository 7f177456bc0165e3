"""Osorio and Bierlaire: the validation networks, and Tables 9 and 10."""

from __future__ import annotations

import numpy as np
from pages import table

import capopt
from capopt.evaluators.numerics.arrays import Floats
from paper_tables import figures, rejection

ARRIVALS = 2_000_000

# Table 4's waiting places, and the stated excess of throughput over Bell's bound, in per cent.
TANDEM_SIZES = [(1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (3, 3), (4, 4), (5, 5), (10, 10)]
EXCESSES = {(4, 4): 0.3, (5, 5): 2.2, (10, 10): 3.8}

# Units are numbered from 1, in the order of the bundled study.
TABLE_9 = {
    1: {4: 0.76, 5: 0.04, 8: 0.19},
    2: {4: 0.59, 8: 0.41},
    3: {4: 0.87, 5: 0.13, 9: 0.01},
    4: {1: 0.12, 5: 0.02, 6: 0.04, 7: 0.82},
    5: {1: 0.11, 4: 0.05, 6: 0.83},
    6: {1: 0.13, 4: 0.16, 5: 0.71},
    7: {1: 0.34, 3: 0.01, 4: 0.65, 8: 0.01},
    8: {7: 1.00},
    9: {4: 0.18, 7: 0.82},
}
TABLE_10 = {
    "p_blocked": [0.02, 0.01, 0.00, 0.06, 0.02, 0.01, 0.01, 0.00, 0.03],
    "blocked": [0.04, 0.01, 0.01, 0.22, 0.04, 0.01, 0.01, 0.00, 0.06],
    "occupancy": [1.37, 2.00, 0.77, 14.03, 12.56, 2.46, 3.19, 4.04, 0.53],
}


def tables() -> dict[str, str]:
    geneva = capopt.example("geneva")
    ours, simulated = capopt.evaluate(geneva, "osorio"), _simulate(geneva)
    return {
        "osorio triangle": _triangles(),
        "osorio tandem": _tandems(),
        "osorio distributions": _distributions(geneva, ours, simulated),
        "osorio 9": _table_9(ours, simulated),
        "osorio 10": _table_10(ours, simulated),
    }


def triangle(scenario: int, buffer: int, onward: float) -> capopt.Network:
    """Table 3 and Figure 1. The text does not give the share that goes `onward` from 2 to 3."""
    rates = [1, 1 + scenario / 10, 1 + scenario / 5]
    first, second, third = capopt.Network.tandem(1, rates, [1] * 3, [buffer] * 3).stations
    return capopt.Network(
        [first.replace(routes={"s2": 0.5, "s3": 0.5}), second.replace(routes={"s3": onward}), third]
    )


def two_stations(buffers: tuple[int, int]) -> capopt.Network:
    """Figure 3."""
    return capopt.Network.tandem(1, [3, 1], [1, 1], buffers)


def excess_over_bound(sizes: tuple[int, int]) -> float:
    """In per cent, with the sizes read as capacities and M/M/1/(K_1 + K_2 + 1) as the bound."""
    places = sum(sizes) + 1
    throughput = 1 - rejection(two_stations((sizes[0] - 1, sizes[1] - 1)), "osorio")
    return 100 * (throughput * (places + 1) / places - 1)


def network_a(geneva: capopt.Network, first_arrival_rate: float) -> capopt.Network:
    """Table 5: Geneva's routes, with three beds in each unit."""
    arrivals = [first_arrival_rate, 0.2, 0.2, 0, 0, 0, 0, 0, 0]
    rates = [0.3, 0.3, 0.3, 0.1, 0.01, 0.014, 0.1, 0.4, 0.5]
    return capopt.Network(
        capopt.Station(s.name, 3, arrival_rate=arrival, service_rate=rate, routes=s.routes)
        for s, arrival, rate in zip(geneva.stations, arrivals, rates, strict=True)
    )


def shares(result: capopt.Performance) -> dict[tuple[int, int], float]:
    """The figures of Table 9, by the numbers of the blocked and the blocking unit."""
    number = {name: i for i, name in enumerate(result.network.names, 1)}
    rows = result.to_dict()["blocking"]
    return {(number[row["station"]], number[row["blocked_by"]]): row["share"] for row in rows}


def _simulate(network: capopt.Network) -> capopt.Performance:
    return capopt.simulate(network, arrivals=ARRIVALS, threads=1)


def _triangles() -> str:
    def cell(network: capopt.Network) -> str:
        ours, exact = rejection(network, "osorio"), rejection(network, "exact")
        return f"{ours:.4f} ({ours / exact - 1:+.1%})"

    variants = [(buffer, onward) for onward in (1, 0) for buffer in (0, 2)]
    return table(
        ["Scenario", *(f"Buffer {buffer}, 2→3 {onward}" for buffer, onward in variants)],
        ([n, *(cell(triangle(n, *variant)) for variant in variants)] for n in range(1, 11)),
    )


def _tandems() -> str:
    return table(
        ["Table 4", "Throughput: `osorio`", "`exact`", "Excess: theirs", "Ours"],
        (
            [
                figures(sizes, 0),
                *(f"{1 - rejection(two_stations(sizes), m):.4f}" for m in ("osorio", "exact")),
                f"{EXCESSES[sizes]:+.1f}%" if sizes in EXCESSES else "below the bound",
                f"{excess_over_bound(sizes):+.1f}%",
            ]
            for sizes in TANDEM_SIZES
        ),
    )


def _errors(ours: capopt.Performance, simulated: capopt.Performance) -> Floats:
    found, true = (
        result.distribution().set_index(["station", "jobs"])["probability"]
        for result in (ours, simulated)
    )
    return np.abs(found.sub(true, fill_value=0).to_numpy())


def _distributions(
    geneva: capopt.Network, ours: capopt.Performance, simulated: capopt.Performance
) -> str:
    scenarios = [network_a(geneva, rate) for rate in (0.1, 0.2, 0.3, 0.4)]
    errors = np.concatenate(
        [_errors(capopt.evaluate(n, "osorio"), _simulate(n)) for n in scenarios]
    )
    return table(
        ["Network", "Percentiles", "Theirs, by (active, blocked)", "Ours, by jobs present"],
        (
            [name, figures(percentiles, 0), theirs, figures(np.percentile(found, percentiles), 4)]
            for name, percentiles, theirs, found in [
                ("A (theirs: A, B and C)", [70, 80, 90], "0.0065, 0.0125, 0.0241", errors),
                ("Geneva", [90, 95, 99], "0.008, 0.02, 0.0733", _errors(ours, simulated)),
            ]
        ),
    )


def _table_9(ours: capopt.Performance, simulated: capopt.Performance) -> str:
    names, found, true = ours.network.names, shares(ours), shares(simulated)
    return table(
        ["Unit", "Blocked by", "Theirs", "`osorio`", "Simulated"],
        (
            [
                names[i - 1],
                names[j - 1],
                f"{TABLE_9[i][j]:.2f}" if j in TABLE_9[i] else "under 0.01",
                f"{found[i, j]:.3f}",
                f"{true[i, j]:.3f}",
            ]
            for i, j in sorted(found)
        ),
    )


def _table_10(ours: capopt.Performance, simulated: capopt.Performance) -> str:
    p_blocked = simulated.blocking.groupby("station")["probability"].sum()
    found, true = ours.stations, simulated.stations.assign(p_blocked=p_blocked)
    return table(
        ["Unit", "Theirs", "`osorio`", "Simulated"],
        (
            [
                name,
                figures((column[i] for column in TABLE_10.values()), 2),
                *(figures(frame[list(TABLE_10)].iloc[i], 3) for frame in (found, true)),
            ]
            for i, name in enumerate(ours.network.names)
        ),
    )
