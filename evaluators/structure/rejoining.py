"""Routes from a station to itself, folded into its service.

A job that rejoins its own station is never blocked and changes no count. With exponential stays
the station therefore behaves as a slower one with no such route.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats, Ints, arrays_of
from capopt.problems.network import Network, derived


class Folded(NamedTuple):
    """The network without those routes. The fields are as in `Arrays`, and two more.

    `onward` is each station's share of finished jobs that do not rejoin it, and `kept` marks the
    routes of `Arrays` that remain.
    """

    service_rates: Floats
    route_start: Ints
    route_from: Ints
    route_to: Ints
    route_share: Floats
    onward: Floats
    kept: NDArray[np.bool_]

    def on_all_routes(self, values: Floats) -> Floats:
        """A value for each route of `Arrays`: zero on a route from a station to itself."""
        if len(values) == len(self.kept):
            return values.copy()
        spread = np.zeros(len(self.kept))
        spread[self.kept] = values
        return spread

    def by_source(self, values: Floats) -> Floats:
        """The total over each station's routes."""
        return np.bincount(self.route_from, values, len(self.onward)).astype(np.float64)


def folded(network: Network) -> Folded:
    """The network's routes and rates, with each route from a station to itself folded away."""
    return derived(network, _fold)


def _fold(network: Network) -> Folded:
    arrays = arrays_of(network)
    kept = arrays.route_from != arrays.route_to
    source, share = arrays.route_from[kept], arrays.route_share[kept]
    count = len(arrays.servers)
    onward = arrays.exit_shares + np.bincount(source, share, count)
    return Folded(
        arrays.service_rates * onward,
        source.searchsorted(np.arange(count + 1)).astype(np.int64),
        source,
        arrays.route_to[kept],
        share / onward[source],
        onward,
        kept,
    )
