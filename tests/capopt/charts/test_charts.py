import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from region import region

import capopt
from capopt import InputError, Network, Performance, Station, charts
from capopt.charts import pictures
from capopt.evaluators.performance import Cycle

WARDS = Network(
    [
        Station("Ward $a_{$", 4, mean_stay=2, arrival_rate=1, routes={"Rehab": 0.5}),
        Station("Rehab", 6, mean_stay=9),
    ]
)
SWEEP = pd.DataFrame({"budget": [12, 8, 10, 1], "rejection": [0.05, 0.3, 0.1, np.nan]})


def given(servers, rejection, network=WARDS):
    """A performance with made-up figures, so that the test knows what must be drawn."""
    columns = {"p_full": np.linspace(0.25, 0.5, len(servers))}
    network = network.with_servers(servers)
    held = np.full(sum(len(station.routes) for station in network.stations), 0.75)
    return Performance(network, method="given", rejection=rejection, columns=columns, _held=held)


TODAY, PLAN = given([4, 6], 0.2), given([3, 7], 0.1)
CHARTS = {
    "comparison": lambda ax: charts.comparison(TODAY, PLAN, ax),
    "flow": lambda ax: charts.flow(TODAY, ax),
    "budget_curve": lambda ax: charts.budget_curve(SWEEP, ax, today=TODAY, proposal=PLAN),
    "demand": lambda ax: charts.demand_sensitivity({1: TODAY}, {1: PLAN, 1.1: TODAY}, ax),
}


def axes(height=4):
    figure = Figure((7.5, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def texts(ax):
    return [text.get_text() for text in ax.texts]


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_returns_the_axes_given_and_changes_no_setting(name):
    settings = matplotlib.rcParams.copy()
    ax = axes()
    assert CHARTS[name](ax) is ax
    ax.figure.canvas.draw()  # as mathtext, the first ward's name would raise
    assert dict.__eq__(matplotlib.rcParams, settings)


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_makes_its_own_figure_when_given_none(name):
    from matplotlib import pyplot as plt

    plt.switch_backend("agg")
    ax = CHARTS[name](None)
    assert ax.has_data() or ax.texts
    plt.close(ax.figure)


def test_results_and_their_display_load_no_plotting_library():
    code = "import sys, capopt, capopt.wording.display; capopt.report; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "matplotlib" not in run.stdout.split()


def test_comparison_has_a_bar_for_each_unit_today_and_under_the_proposal():
    ax = charts.comparison(TODAY, PLAN, axes())
    assert [[bar.get_width() for bar in bars] for bars in ax.containers] == [[4, 6], [3, 7]]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(WARDS.names)
    assert texts(charts.comparison(None, PLAN, axes(), column="p_full")) == ["25.0%", "50.0%"]


def test_today_and_the_proposal_differ_in_grey_print():
    ax = charts.comparison(TODAY, PLAN, axes())
    light, dark = (np.mean(bars[0].get_facecolor()[:3]) for bars in ax.containers)
    assert light - dark > 0.5


def test_a_large_study_is_cut_to_the_units_that_change_most():
    line = Network.tandem(1, [1] * 100, [5] * 100)
    today, plan = given([5] * 100, 0.1, line), given([5] * 99 + [9], 0.1, line)
    ax = charts.comparison(today, plan, axes())
    assert ax.get_yticklabels()[-1].get_text() == "s100"
    assert ax.get_title("left") == "Beds (40 of 100)"
    assert "Only 40 of the 100 units are drawn." in " ".join(texts(charts.flow(today, axes())))


def test_the_curve_is_in_order_of_budget_with_today_and_the_proposal_marked():
    curve, today, plan = CHARTS["budget_curve"](axes()).lines
    assert curve.get_xydata().tolist() == [[8, 0.3], [10, 0.1], [12, 0.05]]
    assert today.get_xydata().tolist() == [[10, 0.2]]
    assert plan.get_xydata().tolist() == [[10, 0.1]]
    assert today.get_marker() != plan.get_marker()


def test_each_demand_has_a_line_of_its_own_style():
    rows = pd.concat([SWEEP.assign(demand=factor) for factor in (0.9, 1, 1.2)])
    lines = charts.budget_curve(rows, axes()).lines
    labels = ["Demand 10% lower", "Demand as expected", "Demand 20% higher"]
    assert [line.get_label() for line in lines] == labels
    assert len({line.get_linestyle() for line in lines}) == 3


def test_demand_bars_have_the_rejections():
    ax = CHARTS["demand"](axes())
    assert [[bar.get_height() for bar in bars] for bars in ax.containers] == [[0.2], [0.1, 0.2]]


def test_the_blocking_arrow_is_labelled_at_the_unit_whose_beds_are_held():
    where = {text.get_text(): text.get_position()[1] for text in charts.flow(TODAY, axes()).texts}
    assert abs(where["0.75"] - where["Ward $a_{$"]) < abs(where["0.75"] - where["Rehab"])


def test_the_flow_diagram_runs_downstream_whatever_the_order_of_the_study():
    line = Network.tandem(1, [1] * 4, [2] * 4)
    shuffled = Network([line.stations[i] for i in (2, 0, 3, 1)])
    drawn = texts(charts.flow(given([2] * 4, 0.1, shuffled), axes()))
    assert [text for text in drawn if text in line.names] == ["s1", "s2", "s3", "s4"]


@pytest.mark.parametrize(("study", "height"), [(capopt.example("geneva"), 3), (region(4), 12)])
def test_no_labels_of_the_flow_diagram_overlap_even_on_small_axes(study, height):
    ax = charts.flow(given(study.servers, 0.1, study), axes(height))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: charts.comparison(TODAY, PLAN, column="p_ful"), "p_full"),
        (lambda: charts.comparison(TODAY, PLAN, column="wait"), "gives no wait"),
        (lambda: charts.comparison(given([1], 0, Network.tandem(1, [1], [1])), PLAN), "different"),
        (lambda: charts.budget_curve(SWEEP.tail(1)), "no row"),
        (lambda: charts.budget_curve(pd.DataFrame({"beds": [1]})), "needs the columns"),
        (lambda: charts.demand_sensitivity(None, {}), "nothing to draw"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def heights(ax, label):
    """Each line of that label, but for the key's. The vertical axis runs downwards."""
    return [-line.get_ydata() for line in ax.lines[1:] if line.get_label() == label]


def test_the_week_has_each_wards_occupancy_under_its_open_beds():
    network = Network(
        [Station("$Day$ unit", 10, mean_stay=1, arrival_rate=1, open_calendar="week")],
        calendars={"week": {"weekdays": "Sat-Sun = 0.5"}},
        time_unit="day",
        words={"server": "chair"},
    )
    occupancy = np.repeat([1.0, 2, 4, 3, 2, 1, 0], 24)[:, None]
    spreads = [np.eye(5)[occupancy[:, 0].astype(int)]]
    cycle = Cycle(occupancy, np.ones(168), np.linspace(0, 0.1, 168), spreads)
    performance = Performance(network, method="given", rejection=0.05, _week=cycle)
    ax = charts.week(performance, axes())
    [mean], (_, opened) = heights(ax, "Mean"), heights(ax, "Open chairs")
    per_bed = mean[24] - mean[0]
    assert (mean - mean[-1]) / per_bed == pytest.approx(occupancy[:, 0])
    assert (opened[[0, -1]] - mean[-1]) / per_bed == pytest.approx([10, 5])
    assert "$Day$ unit" in texts(ax)
    bars = charts.profile(performance, axes(), by="weekday").patches
    assert bars[3].get_height() == pytest.approx(0.05)


def test_the_tornado_runs_from_the_result_to_its_value_at_each_end():
    ward = Station("Ward", 5, mean_stay=1, arrival_rate=3, uncertainty={"arrival_rate": 0.1})
    result = capopt.sensitivity(Network([ward]), verify=False)
    ends = result.inputs.loc[0, ["input_low", "input_high"]]
    bars = charts.tornado(result, axes()).patches
    assert [bar.get_x() for bar in bars] == pytest.approx([capopt.erlang_b(5, 3)] * 2)
    assert [bar.get_x() + bar.get_width() for bar in bars] == pytest.approx(
        [capopt.erlang_b(5, load) for load in ends]
    )


def test_a_picture_is_saved_in_the_format_of_its_name_without_pyplot(tmp_path):
    from matplotlib import pyplot as plt

    figures = plt.get_fignums()
    pictures.save_picture(tmp_path / "flow.PNG", charts.flow, TODAY)
    assert (tmp_path / "flow.PNG").read_bytes().startswith(b"\x89PNG")
    assert plt.get_fignums() == figures
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        pictures.save_picture(tmp_path / "study.toml", charts.flow, TODAY)


def test_the_curve_of_a_sweep_is_drawn_by_that_sweeps_measure():
    ward = Network.tandem(1, [1], [1])
    rows = capopt.sweep(ward, budgets=[1, 2], measure="throughput", verify=False, workers=1)
    ax = charts.budget_curve(rows, axes())
    assert ax.get_ylabel() == "Throughput"
    assert ax.lines[0].get_ydata() == pytest.approx([0.5, 0.8])  # 1 − Erlang B at a load of 1
