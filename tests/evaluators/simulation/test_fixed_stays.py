"""Deterministic stays: ties, cycles and slow drifts, against what can be worked out by hand."""

import pytest

from capopt import Network, Station, simulate


def fixed(name, stay, to=None, **fields):
    routes = {to: 1} if to else {}
    return Station(
        name, 1, mean_stay=stay, stay={"distribution": "deterministic"}, routes=routes, **fields
    )


def covers(result, column, truth):
    low, high = result.intervals[column].T
    return (low <= truth).all() and (truth <= high).all()


@pytest.mark.parametrize("rule", ["bas", "rs-rd", "rs-fd"])
@pytest.mark.parametrize("stay", [1, 0.1])
def test_a_place_freed_at_the_same_instant_blocks_nobody(rule, stay):
    """So the first station is M/D/1/1, which loses a/(1 + a) of its load a."""
    line = [fixed("a", stay, "b", arrival_rate=3 / stay), fixed("b", stay, "c"), fixed("c", stay)]
    queued = [line[0].replace(buffer=3), *line[1:]]
    result = simulate(Network(line, blocking=rule), arrivals=20_000)
    assert result.rejection == pytest.approx(3 / 4, abs=0.005)
    result = simulate(Network(queued, blocking=rule), arrivals=20_000)
    assert result.blocking["probability"].max() == 0


@pytest.mark.parametrize(
    ("stays", "population", "throughput"),
    [((1, 2, 3), 1, 1 / 6), ((1, 1, 1), 2, 2 / 3), ((1, 1, 1), 3, 1)],
)
def test_the_interval_covers_a_cycle(stays, population, throughput):
    ring = Network(list(map(fixed, "abc", stays, "bca")), population=population)
    assert covers(simulate(ring, arrivals=5_000), "throughput", throughput)


def test_a_slowly_filling_buffer_is_full_before_measuring():
    """b is 1% slower, so its 50 places fill in 5,000 jobs and then stay full."""
    line = Network([fixed("a", 1, "b", saturated=True), fixed("b", 1.01, buffer=50)])
    result = simulate(line, arrivals=50_000)
    assert result.columns["wait"][1] == pytest.approx(50 * 1.01, rel=1e-3)
    assert covers(result, "throughput", 1 / 1.01)
