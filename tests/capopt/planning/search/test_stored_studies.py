import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import optuna
import pytest
from loss_methods import WARD, loss

import capopt
from capopt import EvolutionarySearch, MinimizeCost, MinimizeRejection, Network, Station
from capopt.planning.search.digests import digest_of

LINE = capopt.example("tandem")
WARDS = Network(
    [
        Station(
            "Acute",
            6,
            mean_stay=2,
            arrival_rate=1.5,
            routes={"Rehab": 0.3},
            uses={"nurses": 2},
            max_full=0.5,
            notes="n",
            stay={"distribution": "gamma", "sd": 1},
        ),
        Station("Rehab", 4, service_rate=0.2, cost=0.5, buffer=1, max_servers=9, blocking="bas"),
    ],
    name="Wards",
    time_unit="day",
    notes="x",
)


@pytest.fixture
def storage():
    return optuna.storages.InMemoryStorage()


def evolve(problem, storage, method="holding", name=None, trials=4):
    search = EvolutionarySearch(trials=trials, storage=storage, study_name=name)
    return capopt.optimize(problem, search=search, method=method, verify=False)


def sizes(storage):
    opened = optuna.storages.get_storage(storage)
    return {s.study_name: opened.get_n_trials(s._study_id) for s in opened.get_all_studies()}


def by(method):
    return lambda network: capopt.evaluate(network, method)


@pytest.fixture
def released(tmp_path):
    with closing(sqlite3.connect(tmp_path / "beds.db")) as database:
        database.executescript(Path(__file__).with_name("stored_by_0.1.0.sql").read_text())
    return optuna.storages.RDBStorage(f"sqlite:///{tmp_path / 'beds.db'}")


def test_a_released_study_is_found_only_by_the_own_evaluator_that_made_it(released):
    search = EvolutionarySearch(trials=4, storage=released, study_name="own")
    for method, trials in (("holding", 3), ("loss", 4)):
        capopt.sweep(LINE, budgets=20, search=search, method=by(method), verify=False)
        assert sizes(released)["own"] == trials


def test_studies_stored_by_the_first_release_go_on(released):
    storage = released
    before = sizes(storage)
    evolve(MinimizeRejection(LINE, 30), storage, "loss")
    evolve(MinimizeRejection(LINE, 25), storage, "auto")
    evolve(MinimizeRejection(LINE, 20), storage, by("loss"), "own")
    cheapest = MinimizeCost(WARDS, 0.1, limits={"nurses": 30}, max_changes=6)
    evolve(cheapest, storage, name="wards")
    assert list(before.values()) == [3] * 4
    assert sizes(storage) == dict.fromkeys(before, 4)
    with pytest.raises(capopt.InputError, match="another problem or method"):
        evolve(MinimizeRejection(LINE, 20), storage, by("holding"), "own")


def test_each_row_of_a_sweep_has_its_own_study_and_resumes_it(storage):
    for trials in (2, 3):
        search = EvolutionarySearch(trials=trials, storage=storage, study_name="beds")
        rows = capopt.sweep(WARD, budgets=[4, 5], demand=[1, 2], search=search, verify=False)
        assert list(rows["cost"]) == [4, 5, 4, 5]
        assert list(sizes(storage).values()) == [trials] * 4
    assert all(name.startswith("beds-") for name in sizes(storage))


def test_a_sweep_goes_on_with_the_study_of_a_single_run(storage):
    evolve(MinimizeRejection(WARD, 4), storage, name="beds", trials=2)
    search = EvolutionarySearch(trials=3, storage=storage, study_name="beds")
    capopt.sweep(WARD, budgets=[4, 5], search=search, method="holding", verify=False)
    assert (sizes(storage)["beds"], len(sizes(storage))) == (3, 2)


@pytest.mark.parametrize("trials", [0, 2])
def test_somebody_elses_study_is_left_alone(storage, trials):
    theirs = optuna.create_study(storage=storage, study_name="beds")
    theirs.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=trials)
    with pytest.raises(capopt.InputError, match="'beds' was not made by capopt"):
        evolve(MinimizeRejection(WARD, 4), storage, name="beds")
    assert (sizes(storage), theirs.user_attrs) == ({"beds": trials}, {})


def test_own_evaluators_are_told_apart_by_what_they_answer(storage):
    def hopeful(network, by):
        return capopt.Performance(network, method="own", rejection=loss(network).rejection / by)

    for divisor in (2, 3, 2):
        evolve(MinimizeRejection(WARD, 4), storage, partial(hopeful, by=divisor))
    assert list(sizes(storage).values()) == [4, 4]


def test_the_digest_is_fixed_and_follows_only_what_changes_a_plan():
    problem = MinimizeRejection(WARDS, 9)
    digest = digest_of(problem, "holding")
    # Stored studies depend on this value: a change that alters it orphans them all.
    assert digest == "71bd066b285898b9"
    renamed = WARDS.replace(name="Other", stations=[s.replace(notes="m") for s in WARDS.stations])
    assert digest_of(capopt.Minimize(renamed, "rejection", 9), "holding") == digest
    others = [
        problem.with_budget(10),
        problem.replace(max_changes=0),
        problem.replace(scenarios={"a": WARDS}),
        capopt.MaximizeThroughput(WARDS, 9),
        problem.replace(network=WARDS.with_buffers([1, 1])),
    ]
    assert len({digest, *(digest_of(other, "holding") for other in others)}) == 6
