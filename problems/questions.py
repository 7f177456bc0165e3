"""What can be asked. Every problem is an objective, and a list of ceilings over named measures."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from capopt.problems import checks, losses
from capopt.problems.ceilings import CEILING_FIELDS, TARGET, Ceiling, ceilings_of
from capopt.problems.decisions import Decision, applied, decisions_of
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.futures import as_planned, checked_scenarios
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network, check_network
from capopt.problems.values import Amounts

COST = "cost"
OVER = ("mean", "worst")


@dataclass(frozen=True)
class Problem:
    """What every problem has. `target` and `budget` are None where it has none.

    `measure` is what its plans are reported by: one of `MEASURES`, or `"throughput"`.
    """

    network: Network
    target: float | None = field(default=None, init=False, repr=False)
    measure: str = field(default="rejection", init=False, repr=False)
    budget: float | None = field(default=None, init=False, repr=False)
    limits: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    max_changes: int | None = field(default=None, kw_only=True)
    scenarios: Mapping[str, Network] = field(default_factory=dict, kw_only=True)
    over: str = field(default="mean", kw_only=True)

    def __post_init__(self) -> None:
        own = vars(self)
        check_network(self.network)
        own["limits"] = _checked_limits(self.limits, self.network)
        if self.max_changes is not None:
            own["max_changes"] = checks.count(self.max_changes, "max_changes", least=0)
        own["scenarios"] = checked_scenarios(self.scenarios, self.network)
        own["over"] = checks.choice(self.over, OVER, "over")
        # Where nobody can be turned away, ceilings can still make a question: see `objective`.
        if self.measure != "rejection" and not self.measure_varies:
            raise NotApplicableError(losses.why_constant(self.network, self.measure))

    @property
    def objective(self) -> str:
        """What is optimised: the `measure`, or `"cost"`.

        Where nobody can be turned away, every plan has the least rejection, and the cheapest wins.
        """
        return self.measure if self.budget is not None and self.measure_varies else COST

    @cached_property
    def ceilings(self) -> tuple[Ceiling, ...]:
        """The target, if it can be missed, and then the ceilings that hold in each future."""
        ceilings = []
        if self.target is not None and self.measure_varies:
            ceilings.append(Ceiling(TARGET, self.measure, self.target))
        for name, future in self.futures.items():
            ceilings += [ceiling._replace(scenario=name) for ceiling in ceilings_of(future)]
        return tuple(ceilings)

    @cached_property
    def futures(self) -> Mapping[str | None, Network]:
        """The networks on which a plan is judged: the scenarios, or else `{None: network}`."""
        if not self.scenarios:
            return {None: self.network}
        return {name: as_planned(s, self.network) for name, s in self.scenarios.items()}

    @property
    def decisions(self) -> tuple[Decision, ...]:
        """What an allocation gives a count for: servers, and then the buffers with a price."""
        return decisions_of(self.network)

    def apply(self, allocation: Sequence[int]) -> tuple[Network, ...]:
        """Each of the `futures`, with one count for each of the `decisions`."""
        return tuple(applied(future, allocation) for future in self.futures.values())

    def check(self) -> None:
        """Refuse a problem that leaves a search nothing to decide, or nothing to aim for."""
        if not self.decisions:
            reason = "every station has unlimited servers, so there is nothing to decide. "
            raise NotApplicableError(reason + "Give a number of servers at one of them.")
        if self.objective != COST or self.ceilings:
            return
        if not self.measure_varies:
            raise NotApplicableError(losses.why_constant(self.network, self.measure))
        raise NotApplicableError(
            "with no target, the least cost needs a ceiling to meet, and the study has none that "
            f"can bind. Give a target, or set one of: {', '.join(CEILING_FIELDS.values())}."
        )

    def replace(self, **changes: Any) -> Self:
        """The same kind of problem, with some of its arguments changed."""
        return dataclasses.replace(self, **changes)

    def with_networks(self, change: Callable[[Network], Network]) -> Self:
        """The same problem after a change, such as more demand, to its network and scenarios."""
        scenarios = {name: change(scenario) for name, scenario in self.scenarios.items()}
        return self.replace(network=change(self.network), scenarios=scenarios)

    def with_budget(self, budget: float) -> Problem:
        """The problem of the best `measure` for this budget, under the same constraints."""
        return for_budget(self.network, self.measure, budget, **self.options)

    def with_target(self, target: float | None) -> MinimizeCost:
        """The problem of the least cost for this target on `measure`, likewise."""
        return MinimizeCost(self.network, target, self.measure, **self.options)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that every kind of problem takes."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.kw_only}

    @cached_property
    def measure_varies(self) -> bool:
        """Whether one plan can do better than another by the `measure`."""
        return any(losses.can_vary(future, self.measure) for future in self.futures.values())


@dataclass(frozen=True)
class _Budgeted(Problem):
    budget: float = field()

    def __post_init__(self) -> None:
        vars(self)["budget"] = checks.amount(self.budget, "budget", zero=True)
        super().__post_init__()


@dataclass(frozen=True)
class Minimize(_Budgeted):
    """Bring a measure as low as a budget allows, within the study's ceilings.

    Parameters
    ----------
    network
        The study. It gives the costs, the bounds, the ceilings and today's allocation.
    measure
        `"rejection"`, `"abandonment"`, `"displacement"` or `"lateness"`: its mean over the
        classes, each weighted by its `weight` times its arrivals.
    budget
        The most that the servers, and the waiting places that have a price, may cost.
    limits
        A cap on the total of each resource in the stations' `uses`.
    max_changes
        A cap on the servers and priced places opened, plus those closed, against today.
    scenarios
        Networks by name, with the same stations, that one plan must serve. `network` is among them
        only if it is listed. The ceilings hold in every one.
    over
        Whether the scenarios' `"mean"` or their `"worst"` counts.

    Examples
    --------
    >>> from capopt import example
    >>> Minimize(example("district"), "lateness", budget=300).objective
    'lateness'
    """

    measure: str = field()

    def __post_init__(self) -> None:
        vars(self)["measure"] = _checked_measure(self.measure)
        super().__post_init__()


@dataclass(frozen=True)
class MinimizeRejection(Minimize):
    """Turn the fewest arrivals away within a budget: `Minimize` with `"rejection"`.

    Parameters
    ----------
    network, budget, limits, max_changes, scenarios, over
        As for `Minimize`.

    Examples
    --------
    >>> from capopt import example
    >>> MinimizeRejection(example("geneva"), budget=77, max_changes=6).measure
    'rejection'
    """

    measure: str = field(default="rejection", init=False, repr=False)


@dataclass(frozen=True)
class MaximizeThroughput(_Budgeted):
    """Pass the most jobs in a unit of time within a budget: open, saturated or closed.

    Parameters
    ----------
    network, budget, limits, max_changes, scenarios, over
        As for `Minimize`. A station with a `buffer_cost` has its buffer decided too.

    Examples
    --------
    >>> from capopt import example
    >>> MaximizeThroughput(example("tandem"), budget=30).objective
    'throughput'
    """

    measure: str = field(default="throughput", init=False, repr=False)


@dataclass(frozen=True)
class MinimizeCost(Problem):
    """Spend the least that meets a target and the study's ceilings.

    Parameters
    ----------
    network, limits, max_changes, scenarios, over
        As for `Minimize`.
    target
        The most that `measure` may be, as a share. Without one, only the ceilings must be met.
    measure
        As for `Minimize`.

    Examples
    --------
    >>> from capopt import example
    >>> MinimizeCost(example("geneva"), target=0.01).ceilings[0][:3]
    ('target', 'rejection', 0.01)
    """

    target: float | None = None
    measure: str = "rejection"

    def __post_init__(self) -> None:
        if self.target is not None:
            vars(self)["target"] = checks.share(self.target, "target")
        vars(self)["measure"] = _checked_measure(self.measure)
        super().__post_init__()


def for_budget(network: Network, objective: str, budget: float, **options: Any) -> Problem:
    """The problem of the best objective, a measure or `"throughput"`, within a budget."""
    if objective == "throughput":
        return MaximizeThroughput(network, budget, **options)
    if objective == "rejection":
        return MinimizeRejection(network, budget, **options)
    return Minimize(network, objective, budget, **options)


def _checked_measure(measure: object) -> str:
    if isinstance(measure, str) and measure.strip().casefold() == "throughput":
        reason = "throughput is to be raised, so it takes a budget and no target. "
        raise InputError(reason + "In Python, use MaximizeThroughput.", field="measure")
    return checks.choice(measure, MEASURES, "measure")


def _checked_limits(value: object, network: Network) -> Mapping[str, float]:
    limits: Mapping[str, float] = Amounts().check({} if value is None else value, "limits", None)
    used = sorted({name for station in network.stations for name in station.uses})
    for name in limits:
        if name not in used:
            advice = checks.suggestion(name, used) if used else "Add it to the stations' uses."
            raise InputError(f"no station uses {name!r}. {advice}", field="limits")
    return limits
