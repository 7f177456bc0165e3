import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from small_problems import shorten_simulations

import capopt
from capopt import Network, Station


def test_example_lists_the_studies_and_writes_one(run):
    assert all(name in run("example").stdout for name in ("geneva", "tandem", "stroke"))
    assert run("example", "tandem", "-o", "line.json").exit_code == 0
    assert capopt.load("line.json") == capopt.example("tandem")


@pytest.mark.parametrize("name", ["my wards.xlsx", "my wards.csv", "my wards.toml"])
def test_example_replaces_a_template_but_not_one_that_was_filled_in(run, name):
    for study in ("geneva", "stroke", "stroke"):
        assert f'capopt optimize "{name}"' in run("example", study, "-o", name).stdout
    edited = capopt.load(name).with_servers([1, 2])
    capopt.save(edited, name)
    assert run("example", "stroke", "-o", name).exit_code == 2
    assert capopt.load(name) == edited


def test_evaluate_prints_json_with_the_promised_keys(run):
    answer = json.loads(run("evaluate", "tandem", "--servers", "6,9,15", "--json").stdout)
    assert answer["rejection"] == pytest.approx(0.317, abs=0.002)  # by independent simulation
    assert answer["rejection_ci"] is None
    assert {"throughput", "method", "warnings"} < answer.keys()
    assert [station["servers"] for station in answer["stations"]] == [6, 9, 15]
    columns = "name servers p_full occupancy blocked utilization throughput blocked_time wait"
    assert set(columns.split()) <= answer["stations"][0].keys()


def test_evaluate_answers_in_words_first(run):
    first, *rest = run("evaluate", "geneva").stdout.splitlines()
    assert first.startswith("With 77 beds, the network turns away 1 patient in")
    assert "The worst blocking:" in rest


@pytest.mark.parametrize("method", ["simulation", "auto"])
def test_the_seed_reaches_the_simulator(run, monkeypatch, method):
    shorten_simulations(monkeypatch)
    monkeypatch.setattr("capopt.evaluators.auto._candidates", lambda *_: ())
    flags = ("evaluate", "tandem", "--method", method, "--json", "--seed")
    first, other = (json.loads(run(*flags, seed).stdout) for seed in (1, 0))
    assert first["rejection"] == capopt.simulate(capopt.example("tandem"), seed=1).rejection
    assert first["rejection"] != other["rejection"]
    assert first["warnings"] == other["warnings"]


def test_an_exact_method_is_an_estimate_where_stays_are_not_exponential(run):
    assert "Solved exactly" in run("evaluate", "tandem", "--servers", "2,2,2").stdout
    assert "Estimated by method 'exact'" in run("evaluate", "stroke", "--method", "exact").stdout


def test_where_nobody_is_turned_away_the_answer_is_the_wait(run):
    desk = Station("Desk", 1, mean_stay=1, arrival_rate=0.25, buffer="unlimited")
    capopt.save(Network([desk], time_unit="hours"), "desk.toml")
    answer = run("evaluate", "desk.toml", "--demand", "200%").stdout
    assert "turns nobody away, and has mean waits of up to 1.00 hours." in answer  # M/M/1


def test_optimize_points_out_a_station_that_gets_much_worse(run):
    busy = Station("Busy", 1, mean_stay=1, arrival_rate=9)
    capopt.save(Network([busy, Station("Calm", 4, mean_stay=1, arrival_rate=1)]), "two.toml")
    answer = run("optimize", "two.toml", "--no-verify").stdout
    assert "Worse off: Calm is full 50.0% of the time, up from 1.5%" in answer  # Erlang B
    assert "Worse off: Busy" not in answer


def test_a_plan_that_changes_nothing_is_not_compared_with_itself(run):
    assert "->" not in run("optimize", "tandem", "--max-changes", 0, "--no-verify").stdout


def test_servers_are_set_by_names_with_commas_and_equals_signs(run):
    names = ["=Süd 3, east", "a=b, c"]
    capopt.save(Network([Station(n, 1, mean_stay=1, arrival_rate=1) for n in names]), "odd.toml")
    answer = run("evaluate", "odd.toml", "--servers", "a=b, c=2, =Süd 3, east=3", "--json").stdout
    assert [station["servers"] for station in json.loads(answer)["stations"]] == [3, 2]


def test_a_target_of_1_is_pointed_out_as_100_percent(run):
    assert "write 1%" in run("optimize", "tandem", "--target", 1, "--no-verify").stderr


def test_a_queue_that_cannot_keep_up_today_is_planned_by_its_wait(run):
    desk = Station("Desk", 1, mean_stay=1, arrival_rate=1, buffer="unlimited", max_wait=0.5)
    capopt.save(Network([desk]), "desk.toml")
    flags = ("desk.toml", "--budget", 5, "--no-verify")
    assert "Today's allocation has no figures" in run("optimize", *flags).stdout
    table = " ".join(run("sweep", *flags).stdout.split())
    assert "Budget Cost Longest wait Desk 5 2 0.333 2" in table  # M/M/2


def test_an_infeasible_default_budget_says_how_to_set_another(run):
    capopt.save(Network([Station("A", 1, mean_stay=1, arrival_rate=1, min_servers=2)]), "a.toml")
    assert "--budget sets another" in run("optimize", "a.toml", "--no-verify").stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("evaluate queue.toml", 1, "unstable"),
        ("optimize queue.toml", 2, "nobody can be turned away"),
        ("evaluate loop.toml", 2, "deadlock"),
        ("optimize loop.toml", 2, "deadlock"),
        ("evaluate closed.toml --demand 2", 2, "demand cannot change"),
    ],
)
def test_an_error_about_a_loaded_study_names_its_file(run, arguments, status, words):
    a = Station("A", 1, mean_stay=1, routes={"B": 1})
    b = Station("B", 1, mean_stay=1, routes={"A": 1})
    fed = a.replace(arrival_rate=2)
    capopt.save(Network([fed.replace(buffer="unlimited", routes={})]), "queue.toml")
    capopt.save(Network([fed, b.replace(routes={"A": 0.5})], blocking="bbs-so"), "loop.toml")
    capopt.save(Network([a, b], population=1), "closed.toml")
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert f"Error: {arguments.split()[1]}: " in result.stderr
    assert words in result.stderr


def test_optimize_halves_genevas_rejections_with_todays_beds(run):
    answer = json.loads(run("optimize", "geneva", "--json").stdout)
    assert answer["verified"]
    assert sum(answer["servers"]) == answer["cost"] == 77
    low, high = answer["rejection_ci"]
    assert low < answer["rejection"] < high
    assert low < 1.03 * 0.01722  # the best known


def test_a_target_may_be_a_percentage(run):
    flags = ("optimize", "tandem", "--method", "holding", "--no-verify", "--json", "--target")
    assert run(*flags, "7%").stdout == run(*flags, "0.07").stdout


def test_an_infeasible_problem_exits_with_1_and_shows_the_nearest(run, monkeypatch):
    shorten_simulations(monkeypatch)
    result = run("optimize", "tandem", "--budget", 2)
    assert result.exit_code == 1
    assert result.stdout.startswith("Infeasible.")
    assert "The nearest allocation" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("evaluate nowhere.toml", "nowhere.toml"),
        ("evaluate bad.toml", "servers is -1"),
        ("evaluate tandem --servers 1,2", "2 values for 3 stations"),
        ("evaluate tandem --servers 1,x,2", "Write whole numbers"),
        ("evaluate tandem --method mcs", "Did you mean 'ms"),
        ("evaluate tandem --seed -1", "seed is -1"),
        ("evaluate geneva --method msc", "not a line"),
        ("optimize tandem --budget 5 --target 1%", "not both"),
        ("optimize tandem --budget nan", "Error: budget is nan"),
        ("optimise tandem --budget 1,000", "Write a plain number"),
        ("sweep tandem --budget 12,000", "Write 12000"),
        ("optimize tandem --target one", "0.01 or 1%"),
        ("optimize tandem --limit nurses", "nurses=120"),
        ("optimize tandem --limit nurses=5", "no station uses 'nurses'"),
        ("example genva", "geneva"),
        ("example geneva -o missing/plan.toml", "folder does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(run, arguments, words):
    Path("bad.toml").write_text('[[stations]]\nname = "A"\nservers = -1\nmean_stay = 1\n')
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "work",
    ["while True: pass", "import hashlib; hashlib.pbkdf2_hmac('sha1', b'', b'', 2**31 - 1)"],
    ids=["in Python", "in native code"],
)
def test_ctrl_c_stops_a_command(work):
    script = f"""
import signal, capopt, capopt.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
capopt.evaluate = lambda *_, **__: exec("print(flush=True)\\n" + {work!r})
capopt.cli.main()
"""
    command = [sys.executable, "-c", script, "evaluate", "tandem"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.2)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[1].strip() == b"Stopped."
        finally:
            process.kill()
    assert process.returncode == 130
