"""Random studies that mix every field, under a cap on time and memory.

    python benchmarks/hardening.py evaluate [COUNT [FIRST]]   # 20,000 by default
    python benchmarks/hardening.py optimize [COUNT [FIRST]]   # 300
    python benchmarks/hardening.py limits

None may give a NaN, hang, break a ceiling that it claims to meet, or raise anything but a
CapoptError. Each fault is printed with its study's number. It needs Linux or macOS.
"""

from __future__ import annotations

import json
import math
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from typing import NoReturn
from unittest import mock

from random_studies import random_problem, random_study

import capopt
from capopt import CapoptError, Network, Performance
from capopt.problems import checks
from capopt.problems.measures import MEASURES

GIGABYTES = 6  # of address space, which is well above the memory in use
ARRIVALS = 20_000  # in place of the default run, which would make this take hours
_ALWAYS_GIVEN = ("p_full", "occupancy", "blocked", "throughput")
# Not utilization: nobody is put out when servers close, so the open ones can be over-used.
_SHARES = ("p_full", "late", "overflow")
_SLACK = 1e-9


def check_performance(result: Performance) -> None:
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert not any(" nan" in warning.lower() for warning in result.warnings), result.warnings
    assert "other" not in document["warning_codes"], result.warnings
    assert document["throughput"] >= 0
    if any(pathway.arrival_rate for pathway in result.network.pathways):
        for measure in MEASURES:
            assert 0 <= document[measure] <= 1, (measure, document[measure])
            low, high = document[f"{measure}_ci"] or (0, 1)
            assert low - _SLACK <= document[measure] <= high + _SLACK, (measure, low, high)
        # The last two count the lost as well.
        assert document["abandonment"] <= document["rejection"] + _SLACK
        assert document["rejection"] <= min(document["displacement"], document["lateness"]) + _SLACK
    for station in document["stations"]:
        assert None not in [station[column] for column in _ALWAYS_GIVEN], station
        figures = {key: value for key, value in station.items() if isinstance(value, float)}
        assert min(figures.values()) >= -_SLACK, station
        for column in _SHARES:
            assert figures.get(column, 0) <= 1 + _SLACK, station


def check_evaluation(number: int) -> str:
    """What became of the study: the method that answered, or the kind of refusal."""
    try:
        network = Network.from_dict(random_study(number))
        check_performance(capopt.simulate(network, seed=number, arrivals=5_000, threads=1))
    except CapoptError:
        pass
    try:
        with mock.patch("capopt.evaluators.simulation.DEFAULT_ARRIVALS", ARRIVALS):
            result = capopt.evaluate(Network.from_dict(random_study(number)), threads=1)
    except CapoptError as error:
        return type(error).__name__
    check_performance(result)
    return result.method


def check_optimization(number: int) -> str:
    try:
        problem = random_problem(Network.from_dict(random_study(number)), number)
        solution = capopt.optimize(problem, seed=number, threads=1)
    except CapoptError as error:
        return type(error).__name__
    json.dumps(solution.to_dict(), allow_nan=False)
    if solution.performance is None:
        assert solution.warnings
        return solution.status
    check_performance(solution.performance)
    assert math.isfinite(solution.value)
    assert solution.cost <= (problem.budget or math.inf) * (1 + _SLACK)
    results = solution.scenario_performances.values() or [solution.performance]
    for result in results:
        _check_ceilings(result)
    if problem.target is not None:
        assert solution.measured <= problem.target
    return solution.status


def _check_ceilings(result: Performance) -> None:
    """Against the study's own fields, and not the problem's reading of them."""
    for station in result.network.stations:
        row = result.stations.loc[station.name]
        for column in ("full", "wait", "delay", "late", "outliers", "utilization"):
            most = getattr(station, f"max_{column}")
            figure = row["p_full" if column == "full" else column]
            assert most is None or not figure > most + _SLACK, (station.name, column, figure)
    for job_class in result.network.classes:
        for measure in ("rejection", "displacement", "lateness"):
            most = getattr(job_class, f"max_{measure}")
            figure = result.classes.loc[job_class.name, measure]
            assert most is None or not figure > most + _SLACK, (job_class.name, measure, figure)


def at_the_limits(number: int) -> str:
    """Studies with the most classes, calendars or servers that are allowed."""
    sizes = [
        (checks.MAX_STATIONS, 1, checks.MAX_CALENDARS, 10),
        (40, checks.MAX_CLASSES, checks.MAX_CALENDARS, 10),
        (checks.MAX_STATIONS, checks.MAX_CLASSES, 2, 10),
        (2, 2, 2, checks.MAX_COUNT),
    ]
    stations, classes, calendars, servers = sizes[number]
    shape = {"hours": [1 + h % 3 for h in range(24)], "weekdays": "Mon-Sat", "months": "Jan-Nov"}
    study = {
        "time_unit": "day",
        "calendars": {f"c{c}": shape | {"daily_sd": 0.1} for c in range(calendars)},
        "stations": [
            {"name": f"s{i}", "servers": servers, "mean_stay": 2, "exit_delay": 0.1}
            | {"overflow": [f"s{(i + 1) % stations}"], "routes": {f"s{(i + 1) % stations}": 0.2}}
            for i in range(stations)
        ],
        "classes": [
            {
                "name": f"k{k}",
                "priority": k,
                "at": {
                    f"s{i}": {
                        "arrival_rate": servers / classes / 4,
                        "arrival_calendar": f"c{(k * stations + i) % calendars}",
                    }
                    for i in range(stations)
                },
            }
            for k in range(classes)
        ],
    }
    try:
        result = capopt.evaluate(Network.from_dict(study))
    except CapoptError as error:
        return f"{sizes[number]}: {error}"
    check_performance(result)
    return f"{sizes[number]}: {result.method}"


def run(check: Callable[[int], str], numbers: range, seconds: int) -> int:
    import resource

    def out_of_time(*_: object) -> NoReturn:
        raise TimeoutError(f"not done after {seconds} s of CPU")

    resource.setrlimit(resource.RLIMIT_AS, (GIGABYTES << 30, GIGABYTES << 30))
    signal.signal(signal.SIGPROF, out_of_time)
    warnings.simplefilter("error", RuntimeWarning)  # an overflow is where a NaN begins
    outcomes: Counter[str] = Counter()
    times = {}
    for number in numbers:
        signal.setitimer(signal.ITIMER_PROF, seconds)
        started = time.process_time()
        try:
            outcomes[check(number)] += 1
        except Exception as error:
            outcomes["FAULT"] += 1
            where = traceback.extract_tb(error.__traceback__)[-1]
            print(f"{number}: {error!r} at {where.filename}:{where.lineno}", flush=True)
        times[number] = round(time.process_time() - started, 1)
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(*(f"{count:7,} {outcome}" for outcome, count in outcomes.most_common()), sep="\n")
    print(f"{sum(times.values()):.0f} s. The slowest:", Counter(times).most_common(5))
    return outcomes["FAULT"]


# Each with its number of studies, and the seconds of CPU that one of them may take.
CHECKS = {
    "evaluate": (check_evaluation, 20_000, 60),
    "optimize": (check_optimization, 300, 180),
    "limits": (at_the_limits, 4, 300),  # 24 whole years of 2,000 stations are 44 million arrivals
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in CHECKS:
        sys.exit(__doc__)
    chosen, usual, cap = CHECKS[sys.argv[1]]
    count = int(sys.argv[2]) if len(sys.argv) > 2 else usual
    first = int(sys.argv[3]) if len(sys.argv) > 3 else 0
    sys.exit(bool(run(chosen, range(first, first + count), cap)))
