"""Lee, Bouhchouch, Dallery and Frein: Tables 1 to 4."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pages import table

import capopt
from capopt.evaluators.numerics.arrays import Floats
from paper_tables import figures

Routes = dict[tuple[int, int], float]


class Case(NamedTuple):
    """A network, and the paper's P(empty), P(full) and mean jobs: one row a node."""

    network: capopt.Network
    simulated: Floats
    approximated: Floats


class Shape(NamedTuple):
    """The rate of the source at each node, the routes, and whether the sources can be blocked."""

    sources: Sequence[float]
    routes: Routes
    blocked_sources: bool = False

    def case(
        self, capacities: Sequence[int], rates: Sequence[float], simulated: str, approximated: str
    ) -> Case:
        stations = [
            capopt.Station(
                str(i),
                1,
                service_rate=rate,
                buffer=capacity - 1,
                arrival_rate=0 if self.blocked_sources else self.sources[i - 1],
                routes={str(to): p for (start, to), p in self.routes.items() if start == i},
            )
            for i, (capacity, rate) in enumerate(zip(capacities, rates, strict=True), 1)
        ]
        stations += [
            capopt.Station(f"source {i}", 1, service_rate=rate, routes={str(i): 1}, saturated=True)
            for i, rate in enumerate(self.sources, 1)
            if rate and self.blocked_sources
        ]
        return Case(capopt.Network(stations), _by_node(simulated), _by_node(approximated))


def _by_node(printed: str) -> Floats:
    return np.array(printed.split(), dtype=float).reshape(-1, 3)


def _triangle(sources: Sequence[float], shares: Sequence[float]) -> Shape:
    pairs = [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)]
    return Shape(sources, dict(zip(pairs, shares, strict=True)))


# fmt: off
# The paper draws these three shapes in figures that our copy lacks. They are inferred.
THREE = Shape([1, 0, 0], {(1, 2): 1, (2, 3): 1, (3, 1): 0.1})
FOUR = Shape(
    [1, 0.2, 0.2, 0],
    {(1, 2): 0.2, (1, 3): 0.2, (1, 4): 0.3, (2, 3): 0.6, (2, 4): 0.3, (3, 4): 0.8, (4, 1): 0.1},
)
EIGHT = Shape(
    [1, 0.2, 0, 0, 0.2, 0, 0, 0],
    {(1, 2): 0.3, (1, 5): 0.3, (1, 8): 0.4,
     (2, 3): 1, (3, 4): 1, (4, 2): 0.1, (4, 8): 0.9,
     (5, 6): 1, (6, 7): 1, (7, 5): 0.1, (7, 8): 0.9},
    blocked_sources=True,
)

TABLE_1 = [
    THREE.case([2] * 3, [1] * 3,
        "0.206 0.458 1.252  0.265 0.450 1.185  0.376 0.334 0.959",
        "0.210 0.483 1.273  0.287 0.452 1.166  0.389 0.335 0.946"),
    THREE.case([1] * 3, [1.5] * 3,
        "0.510 0.490 0.490  0.526 0.474 0.474  0.610 0.390 0.390",
        "0.478 0.522 0.522  0.532 0.468 0.468  0.620 0.380 0.380"),
    THREE.case([3] * 3, [1.5] * 3,
        "0.312 0.191 1.300  0.332 0.222 1.301  0.391 0.175 1.128",
        "0.311 0.202 1.317  0.338 0.232 1.307  0.396 0.179 1.130"),
    THREE.case([2] * 3, [2] * 3,
        "0.489 0.195 0.706  0.498 0.213 0.715  0.547 0.180 0.634",
        "0.481 0.210 0.729  0.501 0.228 0.727  0.550 0.186 0.636"),
]
TABLE_2 = [
    FOUR.case([1] * 4, [1, 0.5, 0.5, 1],
        "0.364 0.636 0.636  0.490 0.510 0.510  0.389 0.611 0.611  0.589 0.411 0.411",
        "0.338 0.662 0.662  0.477 0.523 0.523  0.394 0.606 0.606  0.589 0.411 0.411"),
    FOUR.case([2] * 4, [1.5, 0.8, 0.8, 1.5],
        "0.367 0.311 0.945  0.516 0.186 0.670  0.363 0.342 0.980  0.523 0.210 0.688",
        "0.351 0.323 0.972  0.509 0.203 0.693  0.366 0.352 0.986  0.523 0.216 0.693"),
    FOUR.case([2] * 4, [2, 1, 1, 2],
        "0.482 0.213 0.731  0.595 0.134 0.538  0.445 0.263 0.818  0.599 0.149 0.550",
        "0.471 0.217 0.746  0.589 0.145 0.557  0.445 0.273 0.828  0.600 0.154 0.554"),
]
TABLE_3 = [
    EIGHT.case([2] * 8, [1.5, *[1] * 6, 1.5],
        "0.220 0.547 1.317  0.434 0.306 0.872  0.415 0.315 0.900  0.377 0.348 0.971 "
        "0.434 0.305 0.871  0.416 0.315 0.898  0.376 0.363 0.972  0.280 0.492 1.212",
        "0.221 0.539 1.318  0.426 0.309 0.882  0.406 0.318 0.912  0.373 0.352 0.979 "
        "0.426 0.309 0.882  0.406 0.318 0.912  0.373 0.352 0.979  0.274 0.492 1.217"),
    EIGHT.case([2] * 8, [2, *[1.5] * 6, 2],
        "0.417 0.311 0.895  0.614 0.145 0.531  0.599 0.153 0.554  0.549 0.187 0.639 "
        "0.613 0.145 0.532  0.598 0.154 0.556  0.547 0.189 0.643  0.368 0.380 1.012",
        "0.421 0.302 0.881  0.616 0.142 0.527  0.600 0.149 0.550  0.552 0.185 0.634 "
        "0.616 0.142 0.527  0.600 0.149 0.550  0.552 0.185 0.634  0.364 0.380 1.015"),
]
TABLE_4 = [
    _triangle([1.5, 2, 1.8], [0.3, 0.2, 0.2, 0.3, 0.3, 0.2]).case([3, 3, 3], [3, 4, 3.5],
        "0.194 0.367 1.768  0.242 0.296 1.578  0.204 0.344 1.717",
        "0.184 0.393 1.823  0.224 0.326 1.654  0.196 0.368 1.766"),
    _triangle([2, 1, 1.5], [0.2, 0.4, 0.3, 0.5, 0.2, 0.3]).case([2, 2, 2], [5, 4, 3],
        "0.317 0.378 1.062  0.326 0.362 1.035  0.153 0.622 1.470",
        "0.260 0.452 1.192  0.277 0.450 1.173  0.124 0.685 1.561"),
    _triangle([3, 1, 2], [0.4, 0.1, 0.3, 0.1, 0.3, 0.3]).case([2, 2, 2], [4, 3, 2],
        "0.205 0.514 1.309  0.254 0.470 1.216  0.178 0.532 1.354",
        "0.177 0.561 1.384  0.232 0.513 1.281  0.171 0.559 1.388"),
    _triangle([2, 1, 1], [0.3, 0.2, 0.3, 0.2, 0.4, 0.2]).case([2, 3, 3], [2.5, 2, 1.5],
        "0.161 0.589 1.429  0.161 0.400 1.876  0.113 0.481 2.089",
        "0.132 0.643 1.511  0.140 0.462 2.006  0.101 0.537 2.188"),
]
# fmt: on
TABLES = {1: TABLE_1, 2: TABLE_2, 3: TABLE_3, 4: TABLE_4}
_INFERRED = {1: THREE, 2: FOUR, 3: EIGHT}


def measures(case: Case, method: str) -> Floats:
    """Our figures, laid out as the paper's."""
    result = capopt.evaluate(case.network, method)
    by_node = result.distribution().groupby("station", sort=False)["probability"]
    rows = np.column_stack([by_node.first(), by_node.last(), result.stations["occupancy"]])
    return rows[: len(case.simulated)]


def tables() -> dict[str, str]:
    return {
        f"lee {number}": "\n\n".join(_comparison(cases, _INFERRED.get(number)))
        for number, cases in TABLES.items()
    }


def _describe(shape: Shape) -> str:
    kind = "Saturated sources, blocked after service" if shape.blocked_sources else "Arrivals"
    sources = ", ".join(f"{rate:g} at node {i}" for i, rate in enumerate(shape.sources, 1) if rate)
    routes = ", ".join(f"{i}→{j} {share:g}" for (i, j), share in shape.routes.items())
    return f"Inferred inputs. {kind}: rate {sources}. Routes: {routes}."


def _comparison(cases: list[Case], inferred: Shape | None) -> Iterator[str]:
    if inferred:
        yield _describe(inferred)
    blocks = [
        [case.approximated, measures(case, "lee"), case.simulated, measures(case, "exact")]
        for case in cases
    ]
    yield table(
        ["Case", "Node", "Their approximation", "`lee`", "Their simulation", "`exact`"],
        (
            [number, node, *(figures(row, 3) for row in rows)]
            for number, block in enumerate(blocks, 1)
            for node, rows in enumerate(zip(*block, strict=True), 1)
        ),
    )
    theirs, lee, simulated, exact = np.concatenate(blocks, axis=1)
    yield (
        f"Largest differences: {np.abs(lee - theirs).max():.4f} between the approximations, and "
        f"{np.abs(exact - simulated).max():.4f} between their simulation and `exact`."
    )
