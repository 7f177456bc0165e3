"""The flags that ask a question, and the first lines of each answer."""

import json
from pathlib import Path

import pytest
from small_problems import shorten_simulations

import capopt
from capopt import Network, Station, erlang_b

HOME_CARE = Network(
    [
        Station("Acute", 14, mean_stay=5, arrival_rate=2, routes={"Home": 0.3}),
        Station("Home", 9, mean_stay=40),
    ]
)


def saved(network, name="study.toml"):
    capopt.save(network, name)
    return name


def two_wards(first=4, second=1):
    return Network(
        [
            Station("A", 3, mean_stay=1, arrival_rate=first),
            Station("B", 6, mean_stay=1, arrival_rate=second),
        ]
    )


def table_of(output):
    return [" ".join(line.split()) for line in output.splitlines()]


@pytest.mark.parametrize("servers", ["14,unlimited", "Home=Unlimited,Acute=14"])
def test_servers_may_be_unlimited(run, servers):
    output = run("evaluate", saved(HOME_CARE), "--servers", servers).stdout
    assert output.startswith("With 14 beds, the network turns away 1 patient in 18 (5.68%).")
    assert any(line.startswith("Home unlimited 0.0% 22.64") for line in table_of(output))


def test_buffers_can_be_set_and_ceilings_are_judged(run):
    ward = Station("A", 1, mean_stay=1, arrival_rate=1, max_full=0.3, max_utilization=0.9)
    flags = ("evaluate", saved(Network([ward])), "--buffers", "A=1")
    table = table_of(run(*flags).stdout)  # M/M/1/2 at load 1: a third of the time in each state
    assert "A: time full 30% 33.3% no" in table
    assert "A: in use 90% 66.7% yes" in table
    answer = json.loads(run(*flags, "--json").stdout)
    assert [ceiling["holds"] for ceiling in answer["ceilings"]] == [False, True]
    assert answer["percentiles"] == [{"name": "A", "p85": 2, "p95": 2}]
    assert answer["profile"]["weekday"][0]["rejection"] == pytest.approx(1 / 3)


def test_a_seed_costs_one_simulation(run, monkeypatch):
    from capopt.evaluators import simulation

    shorten_simulations(monkeypatch)
    monkeypatch.setattr("capopt.evaluators.auto._candidates", lambda *_: ())
    seeds, simulate = [], simulation.simulate

    def noting(network, **options):
        seeds.append(options.get("seed"))
        return simulate(network, **options)

    monkeypatch.setattr(simulation, "simulate", noting)
    run("evaluate", "tandem", "--seed", 7)
    assert seeds == [7]


def test_a_plan_that_lives_on_a_queue_gives_the_wait_in_its_first_sentence(run):
    # One bed passes one patient a day of 1.04, so the queue is nearly full: about 974 wait.
    rehab = Station("Rehab", 2, mean_stay=1, arrival_rate=1.04, buffer=999)
    study = saved(Network([rehab], time_unit="day"))
    for command in (["optimize"], ["report", "--no-curve", "-o", "plan.html"]):
        result = run(*command, study, "--target", "5%", "--no-verify")
        assert "patients wait 974 days on average at Rehab" in result.stdout.split(". ")[0]
        assert "max_wait" in result.stderr


def test_cheapest_needs_no_target_and_prints_waits_with_their_intervals(run, monkeypatch):
    shorten_simulations(monkeypatch)
    desk = Station("Desk", 1, mean_stay=1, arrival_rate=1, buffer="unlimited", max_wait=0.2)
    output = run("optimize", saved(Network([desk])), "--cheapest").stdout
    assert output.startswith("With 3 beds")  # Erlang C: two wait 1/3, and three 1/22
    [line] = [line for line in table_of(output) if line.startswith("Desk: mean wait 0.2 ")]
    low, _, high = line.partition("(")[2].partition(")")[0].split()
    assert float(low) < 1 / 22 < float(high)
    assert "leaves out the uncertainty of the study's inputs" in output


def test_scenarios_come_from_factors_and_from_files(run):
    def worst_loss(a):
        loads = [(4, 1), (1, 4)]
        return max((x * erlang_b(a, x) + y * erlang_b(9 - a, y)) / 5 for x, y in loads)

    study, swapped = saved(two_wards()), saved(two_wards(1, 4), "swapped.toml")
    flags = ("optimize", study, "--no-verify", "--json")
    scenarios = ("--scenario", study, "--scenario", swapped)
    answer = json.loads(run(*flags, *scenarios, "--over", "worst").stdout)
    assert [row["name"] for row in answer["scenarios"]] == ["study", "swapped"]
    assert answer["value"] == pytest.approx(min(map(worst_loss, range(1, 9))))
    output = run(*flags[:-1], "--demand", "0.5,150%").stdout
    assert "on average over 2 scenarios" in output.splitlines()[0]
    assert any(line.startswith("demand 1.5 ") for line in output.splitlines())


def test_a_line_is_planned_for_its_own_objective_in_its_own_words(run):
    fixed = {"mean_stay": 1, "max_servers": 1}
    stations = [
        Station("Saw", 1, saturated=True, routes={"Lathe": 1}, **fixed),
        Station("Lathe", 1, buffer_cost=1, **fixed),
    ]
    words = {"server": "machine", "job": "part", "station": "cell"}
    study = saved(Network(stations, objective="throughput", words=words, time_unit="minute"))
    output = run("optimize", study, "--budget", 4, "--no-verify").stdout
    # Two equal machines with b places between them pass (b + 2) / (b + 3).
    assert output.startswith(
        "With 2 machines and 2 waiting places at a cost of 4, the plan passes 0.8000 parts per "
        "minute, up from 0.6667 today."
    )
    assert not {"bed", "beds", "patient", "patients", "unit"} & set(output.lower().split())


def test_json_lists_the_warnings_about_the_study_file(run):
    Path("wards.csv").write_text("name,beds,mean stay,arrivals,To Home\nAcute,5,1,1,100%\n")
    result = run("evaluate", "wards.csv", "--json")
    answer = json.loads(result.stdout)
    assert answer["warning_codes"][-1] == "route-is-an-exit"
    assert result.stderr.count(answer["warnings"][-1]) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("optimize tandem --objective lateness", "Add delay_limit"),
        ("evaluate tandem --objective lateness", "Add delay_limit"),
        ("optimize tandem --objective latenes", "Did you mean 'lateness'"),
        ("optimize tandem --objective throughput --target 1%", "within a --budget"),
        ("optimize tandem --cheapest --budget 3", "not both"),
        ("optimize tandem --cheapest", "needs a ceiling"),
        ("optimize tandem --over worst", "Add --scenario or --demand"),
        ("optimize tandem --demand 1,100%", "twice"),
        ("optimize tandem --scenario geneva", "station"),
        ("evaluate tandem --buffers 1,2", "2 values for 3 stations"),
        ("report tandem -o a.html --unit Ward", "no log"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused_with_what_to_do(run, arguments, words):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
