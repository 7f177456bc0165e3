import csv
import json
from pathlib import Path

import openpyxl
import pytest
from loss_methods import WARD, erlang_b

import capopt
from capopt.planning.sweeps.job import Job

QUICK = ("--no-verify", "--workers", 1)


@pytest.fixture(autouse=True)
def study(run):
    capopt.save(WARD, "ward.json")


@pytest.mark.parametrize(
    ("flags", "key", "values"),
    [
        ("--budget 2:6:2", "budget", [2, 4, 6]),
        ("--budget 2:7:2,9", "budget", [2, 4, 6, 7, 9]),
        ("--budget 2:4", "budget", [2, 3, 4]),
        ("--target 0.1:0.3:0.1", "target", [0.1, 0.2, 0.3]),
        ("--target 7%,0.01", "target", [0.07, 0.01]),
        ("--budget 5 --demand 0.9:1.2:0.1", "demand", [0.9, 1, 1.1, 1.2]),
        ("--budget 5 --stay Ward=80%,1", "stay Ward", [0.8, 1]),
    ],
)
def test_lists_and_ranges(run, flags, key, values):
    result = run("sweep", "ward.json", *flags.split(), *QUICK, "--json")
    assert [row[key] for row in json.loads(result.stdout)] == values


def test_the_table_and_the_files(run):
    for name in ("s.csv", "s.xlsx", "s.json"):
        result = run("sweep", "ward.json", "--budget", "0,4,5", *QUICK, "-o", name)
        assert result.exit_code == 0
    lines = [line.split() for line in result.stdout.splitlines()]
    assert ["0", "-", "infeasible", "-", "-"] in lines
    assert ["5", "5", "11.0%", "9.61", "5"] in lines
    assert "Warning: budget 0: " in result.stderr
    *_, last = csv.DictReader(Path("s.csv").read_text().splitlines())
    headers, *_, cells = openpyxl.load_workbook("s.xlsx").active.values
    for row in (last, dict(zip(headers, cells, strict=True))):
        assert int(row["servers Ward"]) == 5
        assert float(row["gain"]) == pytest.approx(erlang_b(4, 3) - erlang_b(5, 3))
    assert [row["servers"] for row in json.loads(Path("s.json").read_text())] == [None, [4], [5]]


@pytest.mark.parametrize(("trouble", "status", "rows"), [("interrupt", 130, 2), ("failure", 1, 4)])
def test_finished_rows_are_written_whatever_happens(run, monkeypatch, trouble, status, rows):
    solve = Job.solve

    def troubled(job, case, threads):
        if case.level == 5 and trouble == "interrupt":
            raise KeyboardInterrupt
        return "it broke" if case.level == 5 else solve(job, case, threads)

    monkeypatch.setattr(Job, "solve", troubled)
    result = run("sweep", "ward.json", "--budget", "3:6", *QUICK, "-o", "s.json")
    assert result.exit_code == status
    assert len(json.loads(Path("s.json").read_text())) == rows
    assert ("only 2 of 4" if rows == 2 else "budget 5: failed: it broke") in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give --budget or --target"),
        ("--budget 5:1:1", "from low to high"),
        ("--budget 1:5:0", "from low to high"),
        ("--budget 1:inf:1", "not understood"),
        ("--budget 1:1e300:1e-300", "The limit is 10,000"),
        ("--budget 5 --stay 0.8", "names no station"),
        ("--budget 5 -o s.txt", ".csv, .xlsx, .json"),
        ("--budget 5 -o nowhere/s.csv", "folder does not exist"),
        ("--budget 5 -o ward.json", "would replace ward.json"),
        ("--budget 5 --over worst", "Add --scenario"),
        ("--target 5% --objective throughput", "within a --budget"),
    ],
)
def test_bad_flags(run, flags, message):
    result = run("sweep", "ward.json", *flags.split())
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("flags", "headline"),
    [
        # Erlang B with 5 servers is 5% at a load of 2.2185, and 20% at 4.0104. Today's is 3.
        ("--target 5%", "To meet the target of 5%, demand must fall by 26.1%."),
        ("--target 0.2", "The target of 20% is already met, and demand can grow by 33.6%."),
        ("--target 5% --stay Ward", "the stay at Ward must fall by 26.1%, from 2.00 to 1.48"),
    ],
)
def test_headroom_in_words(run, flags, headline):
    assert headline in run("headroom", "ward.json", *flags.split(), "--no-verify").stdout


def test_headroom_that_cannot_be_had(run):
    flags = ("headroom", "stroke", "--target", "1%", "--stay", "Rehab", "--no-verify")
    assert run(*flags).stdout.startswith("No cut in the stay at Rehab is enough")
    result = run(*flags, "--json")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (1, "infeasible")


def test_a_sweep_does_not_replace_a_scenario_that_it_reads(run):
    capopt.save(WARD, "winter.csv")
    result = run(
        "sweep", "ward.json", "--budget", 5, "--scenario", "winter.csv", "-o", "winter.csv"
    )
    assert (result.exit_code, capopt.load("winter.csv").servers) == (2, (5,))


def test_a_line_is_swept_by_its_own_objective_and_words(run):
    one = {"mean_stay": 1, "max_servers": 1}
    first = capopt.Station("A", 1, saturated=True, routes={"B": 1}, **one)
    stations = [first, capopt.Station("B", 1, buffer_cost=1, **one)]
    capopt.save(capopt.Network(stations, objective="throughput"), "line.toml")
    result = run("sweep", "line.toml", "--budget", "2,3", *QUICK, "-o", "s.csv")
    lines = [line.split() for line in result.stdout.splitlines()]
    assert ["Budget", "Cost", "Throughput", "Gain", "A", "B", "B", "buffer"] in lines
    assert ["3", "3", "0.7500", "0.0833", "1", "1", "1"] in lines
    *_, last = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert (float(last["throughput"]), last["buffer B"]) == (pytest.approx(0.75), "1")


def test_headroom_under_ceilings(run):
    capopt.save(capopt.Network([WARD.stations[0].replace(max_full=0.05)]), "capped.json")
    printed = run("headroom", "capped.json", "--ceilings", "--no-verify").stdout
    assert printed.startswith("To meet the study's ceilings, demand must fall by 26.1%.")
    result = run("headroom", "capped.json", "--target", "20%", "--no-verify", "--json")
    assert json.loads(result.stdout)["warning_codes"] == ["headroom-breaks-ceilings"]


def test_headrooms_buffers_reach_the_scenarios(run):
    flags = ("headroom", "ward.json", "--target", "5%", "--buffers", 3, "--no-verify", "--json")
    alone, listed = (run(*flags, *more) for more in ([], ["--scenario", "ward.json"]))
    assert json.loads(listed.stdout)["factor"] == json.loads(alone.stdout)["factor"] > 1
