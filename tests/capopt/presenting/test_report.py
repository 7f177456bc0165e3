import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from webpage import Page

import capopt
from capopt import InputError, MinimizeCost, MinimizeRejection, Network, Station

SECTIONS = ["recommendation", "units", "flow", "budget", "demand", "rule", "assumptions"]


def erlang_b(servers, load):
    loss = 1
    for count in range(1, servers + 1):
        loss = load * loss / (count + load * loss)
    return loss


def wards(first="Acute", second="Rehab", **settings):
    """Two wards that do not meet, each a loss system: loads 4 and 1, and equal arrival rates."""
    stations = [
        Station(first, 3, mean_stay=4, arrival_rate=1),
        Station(second, 6, mean_stay=1, arrival_rate=1),
    ]
    return Network(stations, **{"time_unit": "day"} | settings)


def loss(acute, rehab, demand=1):
    return (erlang_b(acute, 4 * demand) + erlang_b(rehab, demand)) / 2


def write(problem, folder, **settings):
    settings = {"verify": False, "threads": 1} | settings
    figures = capopt.report(problem, folder / "report.html", **settings)
    return figures, Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write(MinimizeRejection(wards(), 9), tmp_path_factory.mktemp("report"))


def test_the_sections_come_in_order(written):
    assert list(written[1].sections) == SECTIONS


def test_the_recommendation_is_two_sentences(written):
    figures, page = written
    assert (round(loss(6, 3), 4), round(loss(3, 6), 3)) == (0.0898, 0.226)
    action = "Move 3 beds from Rehab to Acute, at no extra cost."
    assert figures["recommendation"].startswith(
        f"{action} The plan turns away 1 patient in 11 (8.98%"
    )
    assert figures["recommendation"].endswith("down from 22.6% today.")
    assert action in page.sections["recommendation"]
    assert "product form" not in page.sections["recommendation"]


def test_today_stands_beside_the_proposal_and_a_unit_that_gets_worse_is_pointed_out(written):
    figures, page = written
    assert figures["stations"][1]["p_full"] == pytest.approx(erlang_b(3, 1))
    full = f"{figures['stations'][1]['p_full']:.1%}"  # 6.25% may round either way
    assert page.table("Each unit")[:2] == [
        ["Acute", "3 → 6", "3 → 6", "45.1% → 11.7%", "0.00 → 0.00"],
        ["Rehab", "6 → 3", "6 → 3", f"0.1% → {full} ▲", "0.00 → 0.00"],
    ]
    assert (
        f"Rehab is full {full} of the time, up from 0.1% (so it turns away"
        in page.sections["units"]
    )
    assert "Acute is full" not in page.sections["units"]


def test_the_curve_has_the_best_split_of_each_budget(written):
    for row in written[0]["curve"]:
        budget = int(row["budget"])
        best = min(loss(acute, budget - acute) for acute in range(1, budget))
        assert row["rejection"] == pytest.approx(best, rel=1e-6)
    assert [row[0] for row in written[1].table("The best plan")] == ["7", "8", "9", "10", "11"]


def test_the_next_bed_goes_where_it_does_most_good(written):
    figures, page = written
    assert [(bed["station"], bed["rejection"]) for bed in figures["next_beds"]] == [
        ("Acute", pytest.approx(loss(7, 3))),
        ("Rehab", pytest.approx(loss(6, 4))),
    ]
    assert round(730 * (loss(6, 3) - loss(7, 3))) == 20
    assert "in Acute. It brings" in page.sections["budget"]
    assert "about 20 fewer a year" in page.sections["budget"]


def test_demand_changes_and_the_beds_do_not(written):
    levels = written[0]["demand"]
    assert [level["demand"] for level in levels] == [0.9, 1, 1.1]
    for level in levels:
        assert level["today"]["rejection"] == pytest.approx(loss(3, 6, level["demand"]))
        assert level["plan"]["rejection"] == pytest.approx(loss(6, 3, level["demand"]))


def test_the_usual_rule_rounds_each_load_up(written):
    rule = written[0]["occupancy_rule"]
    assert (rule["servers"], rule["cost"]) == ([5, 2], 7)  # 4 / 0.85 and 1 / 0.85
    assert rule["rejection"] == pytest.approx(loss(5, 2))


def test_the_rule_counts_transfers_and_does_not_round_up_an_exact_fit(tmp_path):
    line = Network.tandem(1.7, [1, 0.2], [3, 9])
    figures, _ = write(MinimizeRejection(line, 12), tmp_path, budgets=[12])
    assert figures["occupancy_rule"]["servers"] == [2, 10]


def test_the_page_needs_nothing_else_and_can_be_read_aloud(written):
    tags = written[1].tags
    links = [
        v for _, attributes in tags for k, v in attributes.items() if k.endswith(("href", "src"))
    ]
    assert all(link.startswith(("#", "data:")) for link in links)
    ids = [attributes["id"] for _, attributes in tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    names = [name for name, _ in tags]
    assert names.count("table") == names.count("caption")
    charts = [attributes for name, attributes in tags if name == "div" and "role" in attributes]
    assert len(charts) == 4
    assert all(chart["aria-label"] for chart in charts)


def test_the_study_and_command_in_the_report_give_the_same_file(tmp_path, run):
    problem = MinimizeCost(wards(name="A & B"), 0.1, max_changes=6)
    settings = {"seed": 4, "search": "marginal", "method": "holding"}
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "axes.grid": True}):
        _, page = write(problem, tmp_path, **settings)
        assert matplotlib.rcParams["svg.fonttype"] == "path"
    first = Path("report.html").read_bytes()
    Path("report.html").unlink()
    Path("study.toml").write_text(page.study, encoding="utf-8")
    [command] = [line for line in page.sections["assumptions"].splitlines() if "--seed 4" in line]
    assert run(*shlex.split(command)[1:]).exit_code == 0
    assert Path("report.html").read_bytes() == first


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_in_the_page_and_in_its_charts(tmp_path):
    names = ['"><script>x</script>', "$a_{$ 集中治療 {{7*7}}"]
    study = wards(*names, name="</title><img>", time_unit="<u>$^$", notes="--><iframe>")
    _, page = write(MinimizeRejection(study, 9), tmp_path, budgets=[9])
    assert not {"script", "img", "u", "iframe"} & {name for name, _ in page.tags}
    assert [row[0] for row in page.table("Each unit")[:2]] == names
    assert set(names) <= set(page.chart_labels)


def test_a_solution_is_reported_with_its_own_settings(tmp_path):
    solution = capopt.optimize(MinimizeRejection(wards(), 9), verify=False, seed=5)
    figures = capopt.report(solution, tmp_path / "report.html", budgets=[9])
    assert figures.items() >= (solution.to_dict() | {"seed": 5}).items()
    assert figures["occupancy_rule"]["rejection_ci"] is None
    with pytest.raises(InputError, match="found with seed 5"):
        capopt.report(solution, tmp_path / "report.html", seed=6)


def test_a_target_plan_is_on_the_curve_and_the_report_says_when_the_target_breaks(tmp_path):
    figures, page = write(MinimizeCost(wards(), 0.1), tmp_path)
    assert [row["servers"] for row in figures["curve"] if row["budget"] == 9] == [[6, 3]]
    assert loss(6, 3, 1.1) > 0.1
    assert "The target is then missed." in page.sections["demand"]


def test_an_infeasible_problem_is_reported_without_a_proposal(tmp_path):
    figures, page = write(MinimizeRejection(wards(), 1), tmp_path)
    assert figures["status"] == "infeasible"
    assert "No plan meets the requirements." in page.sections["recommendation"]
    assert "The budget of 1 cannot be met." in page.sections["recommendation"]
    assert list(page.sections) == SECTIONS
    assert "proposal" not in "".join(page.sections.values()).casefold()


def test_one_station_with_nothing_to_change(tmp_path):
    figures, page = write(MinimizeRejection(Network.tandem(3, [1], [5]), 5), tmp_path)
    assert figures["recommendation"].startswith("Keep today's allocation of 5 beds. It turns away")
    assert page.table("Each unit") == [["s1", "5", "5", f"{erlang_b(5, 3):.1%}", "0.00"]]


def test_a_budget_far_above_need_gets_a_curve_around_what_is_spent(tmp_path):
    figures, _ = write(MinimizeRejection(Network.tandem(2, [1], [3]), 1000), tmp_path)
    assert figures["curve"][2]["budget"] == figures["cost"] < 30
    assert figures["curve"][0]["rejection"] == pytest.approx(erlang_b(3, 2))


def test_an_unlimited_queue_is_reported_by_its_wait_even_where_it_cannot_keep_up(tmp_path):
    desk = Station("Desk", 2, mean_stay=1, arrival_rate=0.95, buffer="unlimited", max_wait=25)
    figures, page = write(MinimizeCost(Network([desk], time_unit="hour"), 0.01), tmp_path)
    assert figures["servers"] == [1]
    assert figures["curve"] == []
    assert "mean waits of up to 19.0 hours" in figures["recommendation"]  # M/M/1: ρ / (1 − ρ)
    assert page.table("Longest mean wait")[-1][-1] == "cannot keep up"


def test_a_closed_network_has_no_demand_to_vary(tmp_path):
    stations = [
        Station("A", 1, mean_stay=2, routes={"B": 1}, buffer=2, max_wait=0.5),
        Station("B", 3, mean_stay=1, routes={"A": 1}, max_servers=3),
    ]
    figures, page = write(MinimizeCost(Network(stations, population=3), 0.01), tmp_path)
    assert (figures["demand"], figures["occupancy_rule"]) == ([], None)
    assert not {"demand", "rule"} & set(page.sections)
    assert "has mean waits of up to" in figures["recommendation"]
    assert "A fixed number of patients circulates" in page.sections["assumptions"]


@pytest.mark.parametrize(
    ("problem", "name", "message"),
    [
        (wards(), "report.html", "Give a MinimizeRejection"),
        (MinimizeRejection(wards(), 9), "study.toml", "ends in .html"),
        (MinimizeRejection(wards(), 9), "nowhere/report.html", "folder does not exist"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, problem, name, message):
    with pytest.raises(InputError, match=message):
        capopt.report(problem, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_an_exact_chain_is_only_an_estimate_where_stays_are_not_exponential(tmp_path):
    line = Network.tandem(1, [1, 1], [1, 1])
    fixed = Network([s.replace(stay={"distribution": "deterministic"}) for s in line.stations])
    figures, _ = write(MinimizeRejection(fixed, 2), tmp_path, method="exact", budgets=[2])
    assert "an estimate, not simulated" in figures["recommendation"]


def test_the_board_reads_no_field_and_no_method_by_name(tmp_path):
    figures, page = write(MinimizeRejection(wards(), 4, max_changes=2), tmp_path, budgets=[4])
    assert "max_changes" in figures["warnings"][0]
    main_text = "".join(page.sections[name] for name in SECTIONS[:-1])
    assert "The cap of 2 on beds opened or closed is too low" in main_text
    assert not re.search("max_|server|station|[Mm]ethod '", main_text)
