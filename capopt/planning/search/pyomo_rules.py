"""What a user wrote on a Pyomo model, as caps that every later step can test without a solver.

Only linear constraints and ranges can be caps. Whatever else is on the model is refused by name,
so a kind of component that this module has never heard of is refused too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ComponentBase
from pyomo.repn import generate_standard_repn

from capopt.planning.search.space import Cap
from capopt.problems.decisions import Decision
from capopt.problems.errors import InputError

# Constraints are read. The others ask for nothing, and matter only through a constraint.
_UNDERSTOOD = (
    *(pyo.Constraint, pyo.Block, pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Expression),
    *(pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.BuildAction, pyo.BuildCheck),
)
_LINEAR = "Write linear constraints, as model.rule = Constraint(expr=...)."
_ALTERNATIVES = "Solve once for each alternative, as linear constraints, and keep the best plan."
_ADVICE = {
    "Disjunction": _ALTERNATIVES,
    "Disjunct": _ALTERNATIVES,
    "LogicalConstraint": _ALTERNATIVES,
    "SOSConstraint": _ALTERNATIVES,
    "Objective": "The problem given to optimize sets the objective. Remove this one.",
}


class OwnRules:
    """A model with a variable for each decision, after the user's function has written on it.

    Parameters
    ----------
    write
        The user's function of a model.
    decisions
        The problem's, in the order of an allocation.
    """

    def __init__(self, write: Callable[[Any], object], decisions: Sequence[Decision]) -> None:
        model = self._model = pyo.ConcreteModel()
        staffed = [d.station for d in decisions if d.field == "servers"]
        buffered = [d.station for d in decisions if d.field == "buffer"]
        model.servers = pyo.Var(staffed, domain=pyo.PositiveIntegers)
        model.buffers = pyo.Var(buffered, domain=pyo.NonNegativeIntegers)
        self._variables = [*model.servers.values(), *model.buffers.values()]
        self._given = dict(model.component_map(pyo.Var))
        self._first_bounds = [variable.bounds for variable in self._variables]
        try:
            returned = write(model)
        except KeyError as error:
            known = f"The stations are {', '.join(staffed[:25])}"
            priced = ", ".join(buffered[:25]) or "none"
            reason = f"{error.args[0]}. {known}, and those with a buffer_cost: {priced}."
            raise _refusal(reason) from error
        self._check_components()
        self._check_nothing_is_loose(returned)

    def caps(self) -> list[Cap]:
        """Every active constraint, and every changed bound, domain or fixed value."""
        caps = list(self._ranges())
        for variable in self._variables:
            variable.unfix()  # or Pyomo would read it as a constant, and messages could not name it
        for rule in self._model.component_data_objects(pyo.Constraint, active=True):
            caps += self._caps_of(rule)
        if not caps:
            raise _refusal(f"your function added none to the model. {_LINEAR}")
        return caps

    def start(self, otherwise: Sequence[int]) -> list[float]:
        """The values given to the variables, which in Pyomo say where a search should start."""
        pairs = zip(self._variables, otherwise, strict=True)
        return [count if variable.value is None else variable.value for variable, count in pairs]

    def _check_components(self) -> None:
        for name, variables in self._given.items():
            if self._model.component(name) is not variables:
                raise _refusal(f"model.{name} was replaced. Constrain the variables as given.")
        strangers = [
            part
            for part in self._model.component_objects(active=True)
            if part.ctype not in _UNDERSTOOD
        ]
        if strangers:
            # A Disjunction is what the user wrote; its Disjuncts may have been made for it.
            part = min(strangers, key=lambda part: part.ctype.__name__ == "Disjunct")
            kind = part.ctype.__name__
            advice = _ADVICE.get(kind, _LINEAR)
            raise _refusal(f"MilpSearch cannot honour the {kind} {part.name!r}. {advice}")

    def _check_nothing_is_loose(self, returned: object) -> None:
        """Pyomo ignores a condition that is returned or assigned without being a component."""
        if self._is_loose(returned):
            raise _refusal(f"your function returned a condition, which is not read. {_LINEAR}")
        for block in self._model.block_data_objects(active=True):
            for name, value in vars(block).items():
                if not name.startswith("_") and self._is_loose(value):
                    raise _refusal(f"{name!r} is not a Constraint of the model. {_LINEAR}")

    def _is_loose(self, value: Any) -> bool:
        if isinstance(value, dict):
            value = list(value.values())
        if isinstance(value, list | tuple):
            return any(map(self._is_loose, value))
        if not type(value).__module__.startswith("pyomo."):
            return False
        if isinstance(value, ComponentBase):
            return value.ctype is not pyo.Set and value.model() is not self._model
        is_condition = getattr(value, "is_logical_type", bool)()
        return bool(is_condition) or ".kernel." in type(value).__module__

    def _ranges(self) -> Iterator[Cap]:
        units = np.eye(len(self._variables))
        for variable, first, unit in zip(self._variables, self._first_bounds, units, strict=True):
            _check_domain(variable)
            if variable.bounds != first:  # the bounds include the domain's
                yield from _between(f"your bound on {variable.name}", unit, *variable.bounds)
            if variable.fixed:
                if variable.value is None:
                    raise _refusal(f"model.{variable.name} is fixed at no value. Give it one.")
                value = variable.value
                yield from _between(f"your fixed value of {variable.name}", unit, value, value)

    def _caps_of(self, rule: Any) -> list[Cap]:
        name = f"your constraint {rule.name!r}"
        not_linear = _refusal(f"{name} must be linear, in model.servers and model.buffers alone.")
        try:
            low, body, high = rule.to_bounded_expression(evaluate_bounds=True)
            form = generate_standard_repn(body)
        except ValueError as error:  # as for a range whose ends are variables
            raise not_linear from error
        positions = {id(variable): i for i, variable in enumerate(self._variables)}
        if not form.is_linear() or any(id(v) not in positions for v in form.linear_vars):
            raise not_linear
        weights = np.zeros(len(positions))
        weights[[positions[id(variable)] for variable in form.linear_vars]] = form.linear_coefs
        if not (np.isfinite(weights).all() and math.isfinite(form.constant)):
            raise _refusal(f"{name} holds a number that is not finite. Correct it.")
        caps = list(_between(name, weights, low, high, form.constant))
        if not weights.any() and any(cap.most < 0 for cap in caps):
            raise _refusal(f"{name} is false whatever the allocation. Correct it.")
        return caps


def _check_domain(variable: Any) -> None:
    """A domain is a range if it holds every whole number between its ends."""
    low, _, step = variable.domain.get_interval()
    if step == 0 or (step == 1 and (low is None or float(low).is_integer())):
        return
    reason = f"MilpSearch cannot honour the domain of model.{variable.name}, which skips counts. "
    raise _refusal(reason + "Give a range, or fix it at each value in turn and keep the best plan.")


def _between(
    name: str, weights: Any, low: float | None, high: float | None, constant: float = 0.0
) -> Iterator[Cap]:
    if high is not None:
        yield Cap(name, weights, high - constant)
    if low is not None:
        yield Cap(name, -weights, constant - low)


def _refusal(reason: str) -> InputError:
    return InputError(f"constraints: {reason}", field="constraints")
