import pyomo.environ as pyo
import pytest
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
    assert "is 18, with servers (18, 1, 1)" in solution.warnings[0]


def test_unusable_constraints_are_refused():
    with pytest.raises(capopt.InputError, match="must be linear"):
        solve(lambda servers: servers[names()[0]] * servers[names()[1]] >= 4)
    with pytest.raises(capopt.InputError, match="The stations are"):
        solve(lambda servers: servers["ICU"] >= 4)
    with pytest.raises(capopt.InputError, match="added none"):
        capopt.optimize(PROBLEM, search=MilpSearch(constraints=lambda model: None))
