import pyomo.environ as pyo
import pytest
from loss_methods import erlang_b
from pyomo import gdp
from small_problems import shorten_simulations

import capopt
from capopt import MilpSearch, MinimizeRejection

PROBLEM = MinimizeRejection(capopt.example("tandem"), 20)


def solve(expression, verify=False):
    def constraints(model):
        model.rule = pyo.Constraint(expr=expression(model.servers))

    search = MilpSearch(constraints=constraints)
    return capopt.optimize(PROBLEM, search=search, method="holding", verify=verify)


def names():
    return PROBLEM.network.names


@pytest.mark.parametrize("verify", [False, True])
def test_a_users_constraint_binds_the_search_and_verification(verify, monkeypatch):
    shorten_simulations(monkeypatch)
    first, second, _ = names()
    solution = solve(lambda servers: servers[first] + servers[second] >= 14, verify)
    assert solution.status == "best_found"
    assert solution.servers[0] + solution.servers[1] == 14
    assert solution.servers[2] == 6


def test_an_equation_is_kept():
    first, _, third = names()
    solution = solve(lambda servers: servers[first] + 1 == servers[third])
    assert solution.servers[0] + 1 == solution.servers[2]


def test_fixed_and_bounded_variables_are_kept():
    first, second, third = names()

    def rule(servers):
        servers[first].fix(7)
        servers[third].setub(5)
        return servers[first] + servers[second] <= 11

    assert solve(rule).servers == (7, 4, 5)


def test_an_impossible_constraint_is_named():
    solution = solve(lambda servers: servers[names()[0]] >= 30)
    assert solution.status == "infeasible"
    assert "constraint 'rule' cannot be met" in solution.warnings[0]
    assert "is 18, with beds (18, 1, 1)" in solution.warnings[0]


def test_unusable_constraints_are_refused():
    with pytest.raises(capopt.InputError, match="must be linear"):
        solve(lambda servers: servers[names()[0]] * servers[names()[1]] >= 4)
    with pytest.raises(capopt.InputError, match="The stations are"):
        solve(lambda servers: servers["ICU"] >= 4)
    with pytest.raises(capopt.InputError, match="added none"):
        capopt.optimize(PROBLEM, search=MilpSearch(constraints=lambda model: None))


def write(change):
    """Solve with one harmless constraint, and whatever `change` does to the model."""

    def constraints(model):
        model.harmless = pyo.Constraint(expr=model.servers["s1"] <= 99)
        return change(model, model.servers["s1"])

    search = MilpSearch(constraints=constraints)
    return capopt.optimize(PROBLEM, search=search, method="holding", verify=False)


def added(build):
    return lambda model, first: setattr(model, "mine", build(first))


def in_a_block(build):
    def change(model, first):
        model.part = pyo.Block()
        model.part.mine = build(first)

    return change


def domain(values):
    return lambda model, first: setattr(first, "domain", values)


def either(first):
    return gdp.Disjunction(expr=[[first <= 2], [first >= 8]])


def own_variable(model, first):
    model.open = pyo.Var(domain=pyo.Binary)
    model.mine = pyo.Constraint(expr=first <= 9 * model.open)


def replaced(model, first):
    model.del_component("servers")
    model.servers = pyo.Var(names(), bounds=(6, 7))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (added(either), "the Disjunction 'mine'"),
        (in_a_block(either), "the Disjunction 'part.mine'"),
        (added(lambda x: pyo.LogicalConstraint(expr=pyo.lor(x <= 2, x >= 8))), "LogicalConstraint"),
        (added(lambda x: pyo.Objective(expr=x)), "the Objective 'mine'"),
        (added(lambda x: pyo.SOSConstraint(var=x.parent_component(), sos=1)), "SOSConstraint"),
        (added(lambda x: pyo.Suffix()), "the Suffix 'mine'"),
        (added(lambda x: x >= 8), "'mine' is not a Constraint"),
        (added(lambda x: [pyo.Constraint(expr=x >= 8)]), "'mine' is not a Constraint"),
        (added(lambda x: pyo.Constraint(expr=(x, 5, 2 * x))), "'mine' must be linear"),
        (lambda model, x: x >= 8, "returned a condition"),
        (lambda model, x: x.fix(), "fixed at no value"),
        (domain(pyo.RangeSet(3, 9, 3)), r"domain of model.servers\[s1\]"),
        (domain(pyo.Set(initialize=[2, 8, 9])), r"domain of model.servers\[s1\]"),
        (added(lambda x: pyo.Constraint(expr=x - x >= 1)), "'mine' is false whatever"),
        (own_variable, "'mine' must be linear"),
        (replaced, "was replaced"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(change, message):
    with pytest.raises(capopt.InputError, match=message):
        write(change)


@pytest.mark.parametrize(
    ("change", "count"),
    [
        (domain(pyo.RangeSet(7, 9)), 7),
        (domain(pyo.Set(initialize=[1, 2])), 2),
        (domain(pyo.Binary), 1),
        (lambda model, x: x.setlb(6.5), 7),
        (in_a_block(lambda x: pyo.Constraint(expr=x >= 8)), 8),
    ],
)
def test_ranges_and_blocks_are_honoured(change, count):
    assert write(change).servers[0] == count


def test_a_value_fixed_outside_its_bounds_is_infeasible():
    assert write(lambda model, x: (x.fix(7), x.setub(5))).status == "infeasible"


def test_a_priced_buffer_can_be_constrained():
    one = {"mean_stay": 1, "max_servers": 1, "buffer_cost": 1}
    first = capopt.Station("A", 1, mean_stay=1, max_servers=1, saturated=True, routes={"B": 1})
    rest = [capopt.Station("B", 1, routes={"C": 1}, **one), capopt.Station("C", 1, **one)]
    problem = capopt.MaximizeThroughput(capopt.Network([first, *rest]), 7)
    search = MilpSearch(constraints=lambda model: model.buffers["B"].setub(1))
    assert capopt.optimize(problem, search=search, verify=False).buffers == (0, 1, 3)


def test_the_worst_of_several_scenarios_is_what_is_lowered():
    def wards(*loads):
        return capopt.Network(
            capopt.Station(name, 8, arrival_rate=load, mean_stay=1)
            for name, load in zip("AB", loads, strict=True)
        )

    futures = {"quiet": (1, 6), "busy": (12, 3)}

    def worst(first):
        return max(
            (a * erlang_b(first, a) + b * erlang_b(20 - first, b)) / (a + b)
            for a, b in futures.values()
        )

    scenarios = {name: wards(*loads) for name, loads in futures.items()}
    problem = MinimizeRejection(wards(1, 6), 20, scenarios=scenarios, over="worst")
    solution = capopt.optimize(problem, search="milp", verify=False)
    assert solution.servers[0] == min(range(1, 20), key=worst)
