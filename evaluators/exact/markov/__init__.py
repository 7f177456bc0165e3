"""The network's Markov chain, solved in full.

Source: Balsamo, "Properties and analysis of queueing network models with finite capacities",
section 2.1. What each blocking rule does to a state is in `evaluators.rules`.
"""

from __future__ import annotations

from functools import partial

from capopt.evaluators.exact.deadlock import deadlock_cycle, deadlock_reason
from capopt.evaluators.exact.markov import unlimited
from capopt.evaluators.exact.markov.chain import generate
from capopt.evaluators.exact.markov.measure import measure, state_tables
from capopt.evaluators.exact.markov.packing import most_jobs
from capopt.evaluators.exact.markov.size import count_states
from capopt.evaluators.exact.markov.solver import steady_state
from capopt.evaluators.exact.markov.tallies import performance_of
from capopt.evaluators.numerics.arrays import arrays_of
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure.modelled import CLASSIC
from capopt.evaluators.structure.stability import check_stable
from capopt.problems.checks import MAX_COUNT
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network

MODELS = CLASSIC

MAX_STATES = 3_000_000
# Each station and route takes up memory in every state, so networks with many are allowed fewer.
_MAX_STATES_BY_PARTS = 75_000_000


def estimate_states(network: Network, limit: float = MAX_STATES) -> float:
    """About how many states the chain has. The count stops early once it is above `limit`."""
    return count_states(unlimited.cut(network, unlimited.first_cuts(network)), limit)


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    bounded = unlimited.cut(network, unlimited.first_cuts(network))
    reason = deadlock_reason(network) or _too_large(bounded)
    if not reason and bounded is not network and deadlock_cycle(bounded):
        return "its chain needs a limit on every buffer, and with limits the network could deadlock"
    return reason


def evaluate(network: Network, most_states: int = MAX_STATES) -> Performance:
    """`most_states` limits how far unlimited queues are followed."""
    check_stable(network)
    cuts, p_full_before = unlimited.first_cuts(network), None
    while True:
        states, moves = generate(unlimited.cut(network, cuts))
        probabilities = steady_state(moves)
        tallies = measure(states, probabilities, most_jobs(states.rules, network.population))
        p_full = tallies.stations["full"]
        longer = unlimited.longer_cuts(cuts, p_full) if cuts else cuts
        if longer == cuts:
            p_full[list(cuts)] = 0.0
            by_state = partial(state_tables, states, probabilities)
            return performance_of(network, states.rules, tallies, "exact", states=by_state)
        if p_full_before is not None:
            so_far = performance_of(network, states.rules, tallies, "exact")
            unlimited.check_shrinking(cuts, p_full_before, so_far)
        too_long = max(longer.values()) > MAX_COUNT
        if too_long or _too_large(unlimited.cut(network, longer), most_states):
            raise NotSolvedError(
                "the unlimited queues grow too long for method 'exact', and may grow for ever. "
                "Use method 'simulation', or limit the buffers."
            )
        cuts, p_full_before = longer, p_full


def _too_large(network: Network, most_states: int = MAX_STATES) -> str | None:
    parts = len(network.stations) + len(arrays_of(network).route_to)
    limit = min(most_states, _MAX_STATES_BY_PARTS // parts)
    states = count_states(network, limit)
    if states <= limit:
        return None
    size = f"{float(f'{min(states, 1e12):.3g}'):,.0f}"
    return f"its chain has some {size} states or more, and the limit here is {limit:,}"
