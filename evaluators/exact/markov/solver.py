"""The steady state of a chain: by elimination when that is cheap, or else by iteration."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.exact.markov import multilevel
from capopt.evaluators.exact.markov.chain import Moves
from capopt.evaluators.exact.markov.direct import bandwidth, solve_directly
from capopt.evaluators.exact.markov.multilevel import Inflows, Level
from capopt.evaluators.numerics.arrays import Floats
from capopt.problems.errors import NotSolvedError

# Elimination costs the square of the bandwidth for each state; iteration, about the same always.
_WIDEST_BAND = 260
_MOST_CELLS = 50_000_000
_NEGLIGIBLE = 1e-100  # below it, a probability is held to an absolute error and not a relative one
_TOLERANCE = 1e-11
_ROUNDS = 200


def steady_state(moves: Moves) -> Floats:
    """Each state's probability. The chain must have one closed class of states."""
    states, source = len(moves.start) - 1, moves.source
    band = bandwidth(source, moves.target)
    if band <= _WIDEST_BAND and 2 * band * states <= _MOST_CELLS:
        direct = solve_directly(states, source, moves.target, moves.rate)
        # Elimination leaves a trace on a start that is never returned to.
        return direct if direct[0] > _NEGLIGIBLE else direct * _recurrent_part(moves)[0]
    recurrent, chain = _recurrent_part(moves)
    probabilities = np.zeros(states)
    probabilities[recurrent] = iterate(chain)
    return probabilities


def _recurrent_part(moves: Moves) -> tuple[NDArray[np.bool_], Inflows]:
    """Leave out the states that only the start passes through."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    states = len(moves.start) - 1
    inflows = csr_array((moves.rate, moves.target, moves.start), (states, states)).T.tocsr()
    inflows.sum_duplicates()  # scipy's search for components never ends on duplicates
    count, classes = connected_components(inflows, connection="strong")
    recurrent = np.ones(states, bool)
    if count > 1:
        left = classes[moves.source]
        recurrent = ~np.isin(classes, left[left != classes[moves.target]])
        inflows = inflows[recurrent][:, recurrent]
    start, source = (
        part.astype(np.int32, copy=False) for part in (inflows.indptr, inflows.indices)
    )
    return recurrent, Inflows(start, source, inflows.data)


def iterate(chain: Inflows) -> Floats:
    """Find the fixed point of the multilevel cycle: by repeating it, then by Newton's method."""
    guess = np.full(len(chain.start) - 1, 1 / (len(chain.start) - 1))
    change, levels = np.inf, []
    for _ in range(_ROUNDS):
        if change > 1e-2:  # the flows that the lumps follow have moved
            levels = multilevel.plan(chain, guess)
        for _ in range(3):
            guess = multilevel.cycle(chain, guess, levels)
        cycled = multilevel.cycle(chain, guess, levels)
        change = np.abs(np.log((cycled + _NEGLIGIBLE) / (guess + _NEGLIGIBLE))).max()
        if change > 0.5:
            guess = cycled
            continue
        step, left = _newton_step(chain, levels, guess, cycled)
        guess = multilevel.normalised(guess * (1 + np.abs(step)) ** np.sign(step))
        change = np.abs(step).max()
        if change * left < _TOLERANCE and _residual(chain, guess) < 10 * _TOLERANCE:
            return np.where(guess > 1e10 * multilevel.FLOOR, guess, 0.0)
    raise NotSolvedError(
        f"method 'exact' did not converge: its balance equations are still out by "
        f"{_residual(chain, guess):.1g}. Use method 'simulation'."
    )


def _newton_step(
    chain: Inflows, levels: list[Level], guess: Floats, cycled: Floats
) -> tuple[Floats, float]:
    """The relative change that each probability needs, and the share of the error it leaves.

    This is GMRES on the balance equations with the cycle as their preconditioner. It works in
    relative terms, so rare states are solved as closely as common ones.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    scale = guess + _NEGLIGIBLE
    left = [1.0]

    def undone_by_cycle(change: Floats) -> Floats:
        nudge = 1e-7 / (np.abs(change).max() or 1.0)
        nudged = multilevel.cycle(chain, guess * (1 + nudge * change), levels)
        undone: Floats = change - (nudged - cycled) / (nudge * scale)
        return undone

    error = (cycled - guess) / scale
    size = np.abs(error).max()
    step, _ = gmres(
        LinearOperator((len(guess), len(guess)), undone_by_cycle, dtype=float),
        error,
        # Far from the answer the equations are not linear, and near it little is left to do.
        rtol=min(max(size / 10, 1e-5, _TOLERANCE / (100 * size + _NEGLIGIBLE)), 0.05),
        restart=30,
        maxiter=1,
        callback=left.append,
        callback_type="pr_norm",
    )
    return step, left[-1]


def _residual(chain: Inflows, guess: Floats) -> float:
    """The largest gap between a state's inflow and its outflow, as a share of the outflow."""
    return float(np.abs(multilevel.imbalance(chain, guess) / (guess + _NEGLIGIBLE)).max())
