"""A network in Ciw, the independent simulator that capopt is checked and timed against.

Ciw blocks after service too, but it does not swap and a station can block itself, so the two
agree only on networks without loops. Geneva's loops are too thin to freeze a timed run.
"""

import math
import time

import ciw

from capopt import Network, Station


def ciw_network(network: Network) -> ciw.network.Network:
    stations = network.stations
    if network.population or any(s.saturated or s.blocking != "bas" for s in stations):
        raise ValueError("Ciw is the peer only for open networks that block after service")
    return ciw.create_network(
        arrival_distributions=[
            ciw.dists.Exponential(s.arrival_rate) if s.arrival_rate else None for s in stations
        ],
        service_distributions=[_stay(s) for s in stations],
        number_of_servers=[s.servers for s in stations],
        queue_capacities=[s.buffer if isinstance(s.buffer, int) else math.inf for s in stations],
        routing=[[float(s.routes.get(name, 0)) for name in network.names] for s in stations],
    )


def ciw_run(network: Network, arrivals: int, seed: int = 0) -> ciw.Simulation:
    """One run from empty, until that many jobs have come from outside, admitted or not."""
    ciw.seed(seed)
    simulation = ciw.Simulation(ciw_network(network))
    simulation.simulate_until_max_customers(arrivals, method="Arrive")
    return simulation


def ciw_seconds(network: Network, arrivals: int) -> float:
    started = time.perf_counter()
    ciw_run(network, arrivals)
    return time.perf_counter() - started


def _stay(station: Station) -> ciw.dists.Distribution:
    mean, sd = station.mean_stay, station.stay.sd or 0.0
    match station.stay.distribution:
        case "lognormal":
            variance = math.log1p((sd / mean) ** 2)
            return ciw.dists.Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))
        case "gamma":
            return ciw.dists.Gamma((mean / sd) ** 2, sd**2 / mean)
        case "deterministic":
            return ciw.dists.Deterministic(mean)
        case _:
            return ciw.dists.Exponential(station.service_rate)
