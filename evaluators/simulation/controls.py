"""Control variates: take out of the figures the luck that the run itself reveals.

In the long run a station lets out as many jobs as it takes in, and its flows follow from times:
λ × time not full from outside, and μ × working time × share along a link, whatever the stays'
distribution. So a station's *imbalance*, inflow less outflow reckoned from those times, has mean
zero. It is negative when the station was unluckily full, and explains most of a run's noise.

Each replication is corrected by a regression on the batches of the other replications, which
keeps it unbiased and its spread honest. The correction is a reweighting of batches, the same for
every total, so the figures still add up, and stay in range because no batch counts negatively.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.rules.state import BAS, BBS_O, BBS_SNO, BBS_SO, OUTSIDE, Rules
from capopt.evaluators.simulation.engine.totals import Totals, each
from capopt.evaluators.simulation.plan import Plan, WardPlan
from capopt.evaluators.structure.modelled import CLASSIC, UNLIMITED_SERVERS
from capopt.problems.features import unmodelled
from capopt.problems.network import CALENDAR_FIELDS

# The balance needs steady rates, one class, and jobs that lie at home. Calendars must be flat.
MODELS = CLASSIC | {UNLIMITED_SERVERS, *CALENDAR_FIELDS}
_SERVED_ONCE = (BAS, BBS_SO, BBS_SNO, BBS_O)  # and sent on by the shares, however long that takes


class _Fitting(NamedTuple):
    """How runs are cut into batches, and how boldly the controls are fitted to them."""

    fewest_batches: int = 4  # in a replication
    most_batches: int = 32  # beyond it the weights cost more than they save
    batches_per_control: int = 5  # with fewer, fitting adds much of the noise that it removes
    steps_per_batch: int = 40_000  # so that taking its totals costs little
    most_cells: int = 400_000  # in the totals of one replication's batches
    # In jobs squared. It mutes stations too seldom visited for their imbalance to average out.
    ridge: float = 10.0
    ridge_per_visit: float = 0.005  # and those whose imbalance is small beside their flow
    least_weight: float = 0.1  # of a batch, against 1 without control


_FIT = _Fitting()


def batches_for(plan: Plan, duration: float, replications: int) -> int:
    """Into how many batches to cut each replication: 1 where more would not help."""
    stations, links = len(plan.rules.stations), len(plan.rules.links)
    cells = plan.bins.sum() + 4 * (stations + links)
    affordable = min(duration * plan.step_rate / _FIT.steps_per_batch, _FIT.most_cells / cells)
    batches = int(min(max(stations, _FIT.fewest_batches), _FIT.most_batches, affordable))
    return batches if _can_fit(plan, batches * replications) else 1


def controlled(plan: Plan, batches: Totals, length: float) -> Totals:
    """Each replication's totals, from those of its batches (second axis), each of that length."""
    rules = plan.rules
    lost = batches.full @ rules.stations["arrival_rate"]
    # Rare rejections owe little to the imbalances, and their intervals count whole bouts.
    if not _can_fit(plan, lost.size) or not np.median(lost):
        return each(lambda part: part.sum(axis=1), batches)
    visits = _by_station(rules, "source", batches.moved.mean(axis=(0, 1)))
    weights = _weights(
        imbalances(rules, batches, length), _FIT.ridge + _FIT.ridge_per_visit * visits
    )
    return each(lambda part: weights @ part.reshape(lost.size, -1), batches)


def imbalances(rules: Rules, totals: Totals, length: float) -> Floats:
    """Inflow less outflow by station. Under other rules than `_SERVED_ONCE`, moves are counted."""
    stations, links = rules[:2]
    working = totals.jobs - totals.waiting - _by_station(rules, "source", totals.held)
    served = (working * stations["service_rate"])[..., links["source"]] * links["share"]
    flows = np.where(np.isin(stations["rule"], _SERVED_ONCE)[links["source"]], served, totals.moved)
    inflow = stations["arrival_rate"] * (length - totals.full) + _by_station(rules, "target", flows)
    return np.where(stations["saturated"], 0.0, inflow - _by_station(rules, "source", flows))


def _can_fit(plan: Plan, batches: int) -> bool:
    """Jobs that `recirculate` sends back are not counted apart, so no balance can be drawn up."""
    if isinstance(plan, WardPlan) or unmodelled(plan.network, MODELS):
        return False
    rules = plan.rules
    enough = batches >= _FIT.batches_per_control * len(rules.stations)
    arrives = rules.stations["arrival_rate"].any()
    return bool(enough and arrives and (rules.links["reentry"] == OUTSIDE).all())


def _weights(controls: Floats, ridge: Floats) -> Floats:
    """Row r weighs all the batches so as to give replication r's total, less β × its controls."""
    replications, batches, _ = controls.shape
    own = np.repeat(np.eye(replications), batches, axis=1)
    rows = controls.reshape(replications * batches, -1)
    corrections = np.zeros_like(own)
    for r, others in enumerate(own == 0):
        centred = rows[others] - rows[others].mean(axis=0)
        scatter = centred.T @ centred + np.diag(len(centred) * ridge)
        corrections[r, others] = centred @ np.linalg.solve(scatter, controls[r].sum(axis=0))
    excess = corrections.sum(axis=0).max() / (1 - _FIT.least_weight)
    weights: Floats = own - corrections / max(excess, 1.0)
    return weights


def _by_station(rules: Rules, end: str, values: Floats) -> Floats:
    """Sums over the links, on the last axis, whose source or target is each station."""
    sums: Floats = values @ (rules.links[end][:, None] == np.arange(len(rules.stations)))
    return sums
