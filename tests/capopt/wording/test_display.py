import dataclasses

from webpage import Page

import capopt
from capopt import MinimizeRejection, Network, Station
from capopt.presenting import sentences
from capopt.problems.notices import Notice

WARD = Network([Station("<b>$Ward$</b>", 1, mean_stay=1, arrival_rate=1)])


def shown(budget):
    return capopt.optimize(MinimizeRejection(WARD, budget), verify=False)._repr_html_()


def test_a_solution_shows_today_beside_the_plan_with_names_as_text():
    page = Page(shown(2))
    assert page.table("Today") == [["<b>$Ward$</b>", "1 → 2", "50.0% → 20.0%", "0.00 → 0.00"]]
    assert "b" not in [name for name, _ in page.tags]


def test_an_infeasible_solution_says_so():
    html = shown(0.5)
    assert "No allocation meets the requirements." in html
    assert "nearest allocation" in html


def test_a_trade_off_comes_straight_after_the_answer_and_only_there():
    solution = capopt.optimize(MinimizeRejection(WARD, 2), verify=False)
    warnings = (Notice("A tie."), Notice("It has a price.", "trade-off", board="It costs."))
    solution = dataclasses.replace(solution, warnings=warnings)
    html = solution._repr_html_()
    assert html.index("It has a price.") < html.index("<table") < html.index("A tie.")
    assert html.count("It has a price.") == 1
    assert sentences.recommendation(solution)[2:] == ("It costs.",)
