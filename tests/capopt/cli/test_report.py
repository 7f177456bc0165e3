import json
from pathlib import Path

import pytest
from small_problems import shorten_simulations
from webpage import Page

import capopt
from capopt.wording import phrases


@pytest.fixture
def study(run, monkeypatch):
    # Short runs in this one process are enough to show that two commands agree.
    shorten_simulations(monkeypatch)
    monkeypatch.setattr("capopt.planning.sweeps.work.usable_cores", lambda: 1)
    capopt.save(capopt.Network.tandem(1, [1, 0.5], [4, 1]), "line.toml")
    return "line.toml"


def test_every_figure_is_the_one_that_the_other_commands_give_for_the_seed(run, study):
    def figures(*args):
        return json.loads(run(*args, "--seed", 3, "--json").stdout)

    def simulated(allocation, *flags):
        servers = ",".join(map(str, allocation["servers"]))
        return figures("evaluate", study, "--method", "simulation", "--servers", servers, *flags)

    report = figures("report", study, "-o", "plan.html")
    assert report.items() >= figures("optimize", study).items()
    plan, following = report["curve"][2:4]
    assert plan["rejection"] == report["rejection"]
    [swept] = figures("sweep", study, "--budget", following["budget"], "--workers", 1)
    assert following.items() <= swept.items()
    next_bed, rule, busier = report["next_beds"][0], report["occupancy_rule"], report["demand"][-1]
    assert next_bed.items() >= simulated(next_bed).items()
    assert rule.items() >= simulated(rule).items()
    assert busier["plan"].items() >= simulated(report, "--demand", 1.1).items()

    def cell(row):
        low, high = map(phrases.percent, row["rejection_ci"])
        return f"{phrases.percent(row['rejection'])} ({low} to {high})"

    page = Page(Path("plan.html").read_text(encoding="utf-8"))
    assert [row[-1] for row in page.table("The best plan")] == list(map(cell, report["curve"]))
    assert [row[-1] for row in page.table("One more")] == list(map(cell, report["next_beds"]))
    assert [row[1:] for row in page.table("Turned away")] == [
        [cell(level["today"]), cell(level["plan"])] for level in report["demand"]
    ]
    rivals = [report["today"], rule, report]
    assert [row[-1] for row in page.table("What each")] == list(map(cell, rivals))
    assert [row[3].removesuffix(" ▲") for row in page.table("Each unit")[:-1]] == [
        f"{old['p_full']:.1%} → {new['p_full']:.1%}"
        for old, new in zip(report["today"]["stations"], report["stations"], strict=True)
    ]
    assert phrases.percent(report["rejection_ci"][1]) in page.sections["recommendation"]


def test_an_infeasible_problem_still_gets_its_report_and_exits_1(run, study):
    result = run("report", study, "--budget", 1, "--no-verify", "-o", "plan.html")
    assert result.exit_code == 1
    assert result.stdout.startswith("No plan meets the requirements.")
    assert "Wrote plan.html" in result.stdout


@pytest.mark.parametrize(
    "flags", [[], ["-o", "line.toml"], ["-o", "a.html", "--budget", 5, "--target", "1%"]]
)
def test_bad_flags_exit_2_and_leave_the_study_alone(run, study, flags):
    before = Path(study).read_bytes()
    assert run("report", study, *flags).exit_code == 2
    assert Path(study).read_bytes() == before
