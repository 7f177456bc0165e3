"""An integer programme over a space, for when its constraints leave no obvious allocation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.problems.errors import NotSolvedError

if TYPE_CHECKING:
    from capopt.planning.search.space import Space

_INFEASIBLE = 2
_NODES = 2_000


def least(space: Space, weights: Floats | None = None) -> Ints | None:
    """The allowed allocation that is least by `weights`, or else the nearest to today's.

    The unknowns are the servers, then for each station a bound on its change from today.
    """
    n = len(space.lower)
    one, none = np.eye(n), np.zeros(n)
    scale = np.abs(space.weights).max(axis=1, initial=1e-300)
    most_changes = np.inf if space.max_changes is None else space.max_changes
    rows = [
        (np.hstack([space.weights / scale[:, None], 0 * space.weights]), space.most / scale),
        (np.hstack([one, -one]), space.today),
        (np.hstack([-one, -one]), -space.today),
        (np.hstack([none, none + 1]), most_changes),
    ]
    objective = [none, none + 1] if weights is None else [weights / np.abs(weights).max(), none]
    result = milp(
        np.hstack(objective),
        integrality=np.hstack([none + 1, none]),
        bounds=Bounds(np.hstack([space.lower, none]), np.hstack([space.upper, none + np.inf])),
        constraints=[LinearConstraint(matrix, ub=most) for matrix, most in rows if matrix.size],
        options={"node_limit": _NODES, "mip_rel_gap": 0},
    )
    if result.status == _INFEASIBLE:
        return None
    if result.x is None:
        raise NotSolvedError("no allocation was found within the constraints. Relax one of them.")
    servers: Ints = np.round(result.x[:n]).astype(np.int64)
    return servers
