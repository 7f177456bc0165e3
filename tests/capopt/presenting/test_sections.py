"""The report on the fuller model and the newer questions."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from small_problems import shorten_simulations
from webpage import Page

import capopt
from capopt import MaximizeThroughput, MinimizeRejection, Network, Station, erlang_b
from capopt.presenting import build_report

WARDS = Network(
    [
        Station("Acute", 3, mean_stay=4, arrival_rate=1),
        Station("Rehab", 6, mean_stay=1, arrival_rate=1),
    ],
    time_unit="day",
)


def built(problem, **settings):
    report = build_report(problem, **{"verify": False, "threads": 1, "budgets": []} | settings)
    return report.figures, Page(report.html)


def test_the_curve_keeps_the_constraints_in_the_solutions_search():
    def keep_rehab_large(model):
        model.servers["Rehab"].setlb(5)

    search = capopt.MilpSearch(constraints=keep_rehab_large)
    solution = capopt.optimize(MinimizeRejection(WARDS, 9), search=search, verify=False)
    figures, _ = built(solution, budgets=[8, 10])
    assert [row["servers"] for row in figures["curve"]] == [[3, 5], [4, 5], [5, 5]]


def test_a_line_is_reported_by_its_throughput_in_its_own_words():
    fixed = {"mean_stay": 1, "max_servers": 1}
    stations = [
        Station("Saw", 1, saturated=True, routes={"Lathe": 1}, **fixed),
        Station("Lathe", 1, buffer_cost=1, **fixed),
    ]
    words = {"server": "machine", "job": "part", "station": "cell"}
    figures, page = built(MaximizeThroughput(Network(stations, words=words), 4), budgets=[3])
    assert figures["recommendation"].startswith("Open 2 waiting places in Lathe, at a cost of 4")
    # Two equal machines with b places between them pass (b + 2) / (b + 3).
    assert page.table("The best plan") == [["3", "2", "1", "0.7500"], ["4", "2", "2", "0.8000"]]
    assert "throughput from 0.8000 to 0.8333" in page.sections["budget"]
    assert not re.search(r"\b(bed|patient|ward)s?\b", " ".join(page.sections.values()), re.I)


def test_each_scenario_stands_beside_its_own_plan_and_the_command_asks_the_same(run):
    quiet = WARDS.replace(stations=[WARDS.stations[0].replace(mean_stay=1), WARDS.stations[1]])
    problem = MinimizeRejection(WARDS, 9, scenarios={"as now": WARDS, "quiet": quiet}, over="worst")
    figures, page = built(problem)
    shared, alone = (erlang_b(6, 1) + erlang_b(3, 1)) / 2, (erlang_b(5, 1) + erlang_b(4, 1)) / 2
    assert figures["servers"] == [6, 3]
    assert page.table("Each scenario")[1][2:] == [
        f"{100 * alone:.3g}%",
        f"{100 * (shared - alone):.2f} points",
    ]
    assert "The worst scenario is as now" in page.sections["scenarios"]
    for name, study in {"study": WARDS, "as-now": WARDS, "quiet": quiet}.items():
        capopt.save(study, f"{name}.toml")
    [command] = re.findall(r"capopt report .*", page.sections["assumptions"])
    again = run("optimize", *shlex.split(command.replace("--no-curve", ""))[2:-2]).stdout
    assert f"({100 * figures['value']:.3g}%) in the worst scenario" in again


def test_a_hospital_with_a_week_gets_its_classes_its_outliers_and_when_it_is_full(monkeypatch):
    shorten_simulations(monkeypatch)
    hospital = Network(
        [
            Station("Medicine", 6, mean_stay=2, overflow=["Surgery"]),
            Station("Surgery", 8, mean_stay=1, max_outliers=3),
        ],
        calendars={"planned": {"weekdays": "Tue", "months": "Dec = 2"}},
        classes=[
            {"name": "Urgent", "at": {"Medicine": {"arrival_rate": 3}}},
            {
                "name": "Planned",
                "at": {"Surgery": {"arrival_rate": 2, "arrival_calendar": "planned"}},
            },
        ],
        time_unit="day",
    )
    figures, page = built(MinimizeRejection(hospital, 14, max_changes=0), verify=True)
    assert "most often turned away on Tuesdays" in page.sections["when"]
    assert "fullest in December" in page.sections["when"]
    assert {"85th percentile", "95th percentile", "Open beds", "Tue"} <= set(page.chart_labels)
    assert [row[0] for row in page.table("What happens")] == ["Urgent", "Planned", "All patients"]
    [lying] = figures["outliers"]
    assert page.table("Who lies") == [["From Medicine, in Surgery", f"{lying['outliers']:.2f}"]]
    assert page.table("The ceilings")[0][::3] == ["Surgery: outliers here", "yes"]
    assert "Daily, weekly and seasonal" not in page.sections["assumptions"]


def test_unlimited_servers_are_no_part_of_any_total_or_rule():
    acute = Station("Acute", 14, mean_stay=5, arrival_rate=2, routes={"Home": 0.3})
    network = Network([acute, Station("Home", "unlimited", mean_stay=40)])
    figures, page = built(MinimizeRejection(network, 15))
    assert [row[1] for row in page.table("Each unit")] == [
        "14 → 15",
        "unlimited → unlimited",
        "14 → 15",
    ]
    assert figures["occupancy_rule"]["servers"] == [12, "unlimited"]


def test_uncertain_inputs_get_their_range_and_a_tornado():
    unsure = WARDS.stations[0].replace(uncertainty={"mean_stay": 0.1})
    figures, page = built(MinimizeRejection(Network([unsure, WARDS.stations[1]]), 9))
    low, high = figures["sensitivity"]["range"]
    assert low < figures["rejection"] < high
    assert "better than today's allocation across that range" in page.sections["sensitivity"]
    assert "Stay at Acute" in page.chart_labels


def test_a_log_is_checked_and_replayed_and_its_identifiers_stay_out(run):
    # Three stays always overlap, so two beds lose every third patient and three lose none.
    days = pd.date_range("2024-01-01 10:00", periods=303)
    log = {"patient": [f"MRN{i:05d}" for i in range(300)], "unit": "Ward"}
    pd.DataFrame(log | {"start": days[:-3], "end": days[3:]}).to_csv("stays.csv", index=False)
    ward = Network([Station("Ward", 2, mean_stay=3, arrival_rate=1)], time_unit="day")
    capopt.save(ward, "ward.toml")
    flags = ("--budget", 3, "--no-verify", "--no-curve", "--log", "stays.csv", "--id", "patient")
    result = run("report", "ward.toml", *flags, "-o", "plan.html")
    html = Path("plan.html").read_text(encoding="utf-8")
    page = Page(html)
    assert "Today's allocation turns away 33 patients in 100" in page.sections["replay"]
    assert "The proposal turns away no patients" in page.sections["replay"]
    assert "does not reproduce the past in Ward" in page.sections["history"]
    assert "does not reproduce Ward" in result.stderr
    assert "MRN" not in html + result.output


@pytest.mark.parametrize("output", ["stays.html", "nowhere/plan.html"])
def test_an_output_that_is_read_or_hopeless_is_refused_before_any_search(run, monkeypatch, output):
    monkeypatch.setattr("capopt.planning.optimization.optimize", None)
    Path("stays.html").write_text("unit,start,end\ns1,0,1\n")
    assert run("report", "tandem", "--log", "stays.html", "-o", output).exit_code == 2
    assert Path("stays.html").read_text() == "unit,start,end\ns1,0,1\n"
