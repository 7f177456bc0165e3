import logging

import optuna
import pytest
from small_problems import Recorder, fits

import capopt
from capopt import EvolutionarySearch, MinimizeRejection

PROBLEM = MinimizeRejection(capopt.example("geneva"), 77, max_changes=8)


def evolve(method="holding", problem=PROBLEM, **options):
    search = EvolutionarySearch(**options)
    return capopt.optimize(problem, search=search, method=method, verify=False)


def test_trials_are_feasible_and_new():
    recorder = Recorder()
    evolve(recorder, trials=60)
    assert all(fits(PROBLEM, servers) for servers in recorder.asked)
    assert len(recorder.asked) >= 55


def test_a_users_sampler_is_used_and_repaired():
    class Counting(optuna.samplers.RandomSampler):
        draws = 0

        def sample_independent(self, *arguments):
            self.draws += 1
            return super().sample_independent(*arguments)

    recorder, sampler = Recorder(), Counting(seed=1)
    evolve(recorder, trials=11, sampler=sampler)
    assert sampler.draws == 10 * 9
    assert all(fits(PROBLEM, servers) for servers in recorder.asked)


def test_a_stopped_study_goes_on(tmp_path):
    options = {"storage": f"sqlite:///{tmp_path / 'beds.db'}", "study_name": "beds", "trials": 8}
    problem = MinimizeRejection(capopt.example("tandem"), 30)
    asked = []

    def interrupted(network):
        asked.append(network.servers)
        if len(asked) == 6:
            raise KeyboardInterrupt
        return capopt.evaluate(network, "holding")

    def finished():
        trials = optuna.load_study(study_name="beds", storage=options["storage"]).trials
        return [trial.user_attrs["servers"] for trial in trials if trial.state.name == "COMPLETE"]

    with pytest.raises(KeyboardInterrupt):
        evolve(interrupted, problem, **options)
    before = finished()
    evolve(Recorder(), problem, **options)
    assert 0 < len(before) < len(finished()) == 8
    assert finished()[: len(before)] == before
    with pytest.raises(capopt.InputError, match="another problem"):
        evolve(Recorder(), MinimizeRejection(problem.network, 31), **options)


def test_a_stored_study_outlives_the_speed_window():
    problem = capopt.MinimizeCost(capopt.example("tandem"), 0.01, max_changes=1)
    storage = optuna.storages.InMemoryStorage()
    solution = evolve("msc", problem, trials=3, storage=storage, study_name="beds")
    assert solution.status == "infeasible"


def test_the_users_logging_is_left_as_it_was():
    logger = logging.getLogger("optuna")
    level = logger.level
    evolve(trials=2)
    assert logger.level == level < logging.WARNING


@pytest.mark.parametrize("options", [{"trials": 0}, {"sampler": "tpe"}, {"storage": "beds.db"}])
def test_bad_options_are_named(options):
    with pytest.raises(capopt.InputError, match=next(iter(options))):
        evolve(**options)
