from webpage import Page

import capopt
from capopt import MinimizeRejection, Network, Station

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
