"""An integer programme for when linear constraints leave no obvious allocation."""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.problems.errors import NotSolvedError

_INFEASIBLE = 2
_NODES = 2_000


def least(
    bounds: tuple[Ints, Ints],
    caps: tuple[Floats, Floats],
    today: Ints,
    max_changes: int | None,
    weights: Floats | None,
) -> Ints | None:
    """The allocation that is least by `weights`, or else the nearest to today's; None if none fits.

    The unknowns are the counts, then for each a bound on its change from today.
    """
    (lower, upper), (cap_weights, cap_limits) = bounds, caps
    n = len(lower)
    one, none = np.eye(n), np.zeros(n)
    scale = np.abs(cap_weights).max(axis=1, initial=1e-300)
    most_changes = np.inf if max_changes is None else max_changes
    rows = [
        (np.hstack([cap_weights / scale[:, None], 0 * cap_weights]), cap_limits / scale),
        (np.hstack([one, -one]), today),
        (np.hstack([-one, -one]), -today),
        (np.hstack([none, none + 1]), most_changes),
    ]
    objective = [none, none + 1] if weights is None else [weights / np.abs(weights).max(), none]
    result = milp(
        np.hstack(objective),
        integrality=np.hstack([none + 1, none]),
        bounds=Bounds(np.hstack([lower, none]), np.hstack([upper, none + np.inf])),
        constraints=[LinearConstraint(matrix, ub=most) for matrix, most in rows if matrix.size],
        options={"node_limit": _NODES, "mip_rel_gap": 0},
    )
    if result.status == _INFEASIBLE:
        return None
    if result.x is None:
        raise NotSolvedError("no allocation was found within the constraints. Relax one of them.")
    servers: Ints = np.round(result.x[:n]).astype(np.int64)
    return servers
