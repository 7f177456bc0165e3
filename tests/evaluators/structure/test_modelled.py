"""Refusal by default, answers for the averages, and unlimited servers."""

import types

import pytest

import capopt
from capopt import Network, Station
from capopt.evaluators import simulation
from capopt.evaluators.methods import Method, method_named
from capopt.problems.errors import NotApplicableError

FOR_LINES = ["pairs", "holding", "msc", "ms", "br", "loss", "osorio", "exact"]
WEEK = {"time_unit": "day", "calendars": {"week": {"weekdays": "Mon-Fri"}}}


def line(first=None, last=None, **study):
    acute = {"mean_stay": 2, "arrival_rate": 1, "routes": {"Rehab": 1}} | (first or {})
    rehab = {"mean_stay": 3} | (last or {})
    return Network([Station("Acute", 3, **acute), Station("Rehab", 4, **rehab)], **WEEK, **study)


@pytest.mark.parametrize("method", [*FOR_LINES, "lee", "product-form"])
@pytest.mark.parametrize(
    "field",
    [
        {"overflow": ["Rehab"]},
        {"reserve": 0},
        {"patience": 1},
        {"delay_limit": 0},
        {"open_calendar": "week"},
    ],
)
def test_a_method_refuses_by_name_what_it_does_not_model(method, field):
    with pytest.raises(NotApplicableError, match=f"{next(iter(field))} .station 'Acute'"):
        capopt.evaluate(line(field), method)


def test_a_method_that_declares_nothing_refuses():
    careless = Method("careless", types.SimpleNamespace(refusal=lambda _: None))
    assert careless.refusal(line()) is None
    assert "patience" in careless.refusal(line({"patience": 1}))
    assert "blocking" in careless.refusal(line(blocking="rs-rd"))


@pytest.mark.parametrize("ask", [capopt.evaluate, capopt.deadlock_cycle])
def test_the_hospitals_fields_go_with_no_other_rule(ask):
    with pytest.raises(NotApplicableError, match=r"'rs-rd', and only .* may have reserve"):
        ask(line({"reserve": 1}, blocking="rs-rd"))


def test_cycle_time_refuses_what_it_does_not_model():
    press = Station("Press", 1, mean_stay=2, routes={"Oven": 1}, discharge_calendar="week")
    oven = Station("Oven", "unlimited", mean_stay=3, routes={"Press": 1})
    with pytest.raises(NotApplicableError, match="discharge_calendar"):
        capopt.cycle_time(Network([press, oven], population=2, **WEEK))
    # The machine repairman's press is idle with chance 1 / (1 + 4/3 + 8/9).
    steady = Network([press.replace(discharge_calendar=None), oven], population=2)
    assert capopt.cycle_time(steady).mean == pytest.approx(2 / (0.5 * 20 / 29))
    assert capopt.evaluate(steady).throughput == pytest.approx(0.5 * 20 / 29)


@pytest.mark.parametrize(
    ("method", "rule"), [*((method, "bas") for method in FOR_LINES), ("auto", "rs-rd")]
)
def test_a_named_method_or_rule_answers_for_the_averages(method, rule):
    shaped = line({"arrival_calendar": "week"}, {"exit_delay": 0.5}, blocking=rule)
    result = capopt.evaluate(shaped, method)
    steady = capopt.evaluate(line(last={"mean_stay": 3.5}, blocking=rule), method)
    assert result.rejection == steady.rejection
    assert result.network is shaped
    assert result.warnings[0].code == "averaged"
    assert "arrival_calendar, exit_delay" in result.warnings[0]
    assert method_named(method).averages(shaped)
    assert not method_named(method).averages(steady.network)


def test_only_those_who_leave_have_the_exit_delay():
    shaped = line({"routes": {"Rehab": 0.25}, "exit_delay": 2})
    steady = line({"routes": {"Rehab": 0.25}, "mean_stay": 3.5})
    assert capopt.evaluate(shaped, "exact").rejection == capopt.evaluate(steady, "exact").rejection


@pytest.mark.parametrize("method", ["auto", "holding", "exact", "osorio"])
def test_unlimited_servers_never_fill(method):
    acute = Station("Acute", 14, mean_stay=5, arrival_rate=2, routes={"Home care": 0.3})
    result = capopt.evaluate(
        Network([acute, Station("Home care", "unlimited", mean_stay=40)]), method
    )
    assert result.rejection == pytest.approx(0.056819, abs=1e-5)  # Erlang B: 14 beds, load 10
    home = result.to_dict()["stations"][1]
    assert home["occupancy"] == pytest.approx(0.6 * (1 - 0.056819) * 40, rel=1e-4)
    assert (home["servers"], home["utilization"], home["p_full"]) == ("unlimited", None, 0)


@pytest.mark.parametrize("method", ["auto", "holding"])
def test_unlimited_servers_hold_all_who_are_blocked(method):
    # The flow out of unlimited servers is Poisson, so those blocked are the queue of an M/M/1.
    home = Station("Home", "unlimited", mean_stay=1, arrival_rate=0.8, routes={"Clinic": 1})
    result = capopt.evaluate(Network([home, Station("Clinic", 1, mean_stay=1)]), method)
    assert result.columns["blocked"][0] == pytest.approx(0.8**2 / 0.2, rel=0.01)


def test_the_seed_reaches_the_one_simulation(monkeypatch):
    seeds = []

    def record(network, seed):
        seeds.append(seed)
        return capopt.Performance(network, method="simulation", rejection=0.0)

    monkeypatch.setattr(simulation, "simulate", record)
    capopt.evaluate(line(), "simulation", seed=7)
    assert seeds == [7]


def test_a_field_without_effect_is_reported_once():
    codes = capopt.evaluate(line(last={"max_wait": 1})).warning_codes
    assert codes.count("ceiling-cannot-bind") == 1
