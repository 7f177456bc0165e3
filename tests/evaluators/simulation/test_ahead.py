"""The second process that compiles the engine on first use."""

from numba.core import event

from capopt import example
from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.simulation import ahead


def start_compiling():
    with event.trigger_event("numba:compile", data={"dispatcher": finite_queue}):
        pass


def test_it_starts_only_when_something_compiles_and_a_core_is_spare():
    with ahead.compiling_ahead(example("tandem"), threads=2):
        assert not ahead._under_way
    with ahead.compiling_ahead(example("tandem"), threads=1):
        start_compiling()
        assert not ahead._under_way


def test_it_plans_the_network_and_ends():
    with ahead.compiling_ahead(example("tandem"), threads=2):
        start_compiling()
        start_compiling()
        (process,) = ahead._under_way
        ahead.wait_for_engine()
        assert process.returncode == 0


def test_it_does_not_outlive_the_work():
    with ahead.compiling_ahead(example("tandem"), threads=2):
        start_compiling()
        (process,) = ahead._under_way
    assert process.returncode is not None
    assert not ahead._under_way
