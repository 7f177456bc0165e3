import math

import pytest

from capopt import InputError, MinimizeCost, MinimizeRejection, Network, Station

WARD = Network([Station("A", 2, mean_stay=1, arrival_rate=1, uses={"nurses": 2})])


@pytest.mark.parametrize(
    ("problem", "arguments", "words"),
    [
        (MinimizeRejection, {"budget": -1}, "budget is -1"),
        (MinimizeRejection, {"budget": math.nan}, "budget is nan"),
        (MinimizeRejection, {"budget": 5, "max_changes": 1.5}, "max_changes is 1.5"),
        (MinimizeRejection, {"budget": 5, "limits": {"nurse": 9}}, "Did you mean 'nurses'"),
        (MinimizeCost, {"target": 0}, "target is 0"),
        (MinimizeCost, {"target": 5}, "0.05 is 5%"),
    ],
)
def test_a_bad_question_is_refused(problem, arguments, words):
    with pytest.raises(InputError, match=words):
        problem(WARD, **arguments)


def test_problems_are_values():
    assert len({MinimizeCost(WARD, 0.1, limits={"nurses": 9}) for _ in range(2)}) == 1
