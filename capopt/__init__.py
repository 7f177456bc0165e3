"""Where capacity should go in a network of units that block one another.

Names are imported when first used, so that `capopt --help` loads neither numba nor pandas.
"""

from __future__ import annotations

import os
from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would lengthen the moment in which Ctrl-C is not handled

if TYPE_CHECKING:
    from capopt.evaluators.erlang import erlang_b as erlang_b
    from capopt.evaluators.exact.deadlock import deadlock_cycle as deadlock_cycle
    from capopt.evaluators.exact.markov.cycle_time import cycle_time as cycle_time
    from capopt.evaluators.methods import Evaluator as Evaluator
    from capopt.evaluators.methods import evaluate as evaluate
    from capopt.evaluators.performance import Performance as Performance
    from capopt.evaluators.simulation import simulate as simulate
    from capopt.files.studies import example as example
    from capopt.files.studies import load as load
    from capopt.files.studies import save as save
    from capopt.files.tables.cautions import FileWarning as FileWarning
    from capopt.fitting import fit as fit
    from capopt.fitting.replaying import replay as replay
    from capopt.planning.comparing import trial as trial
    from capopt.planning.inverse import Headroom as Headroom
    from capopt.planning.inverse import demand_headroom as demand_headroom
    from capopt.planning.inverse import required_stay as required_stay
    from capopt.planning.optimization import optimize as optimize
    from capopt.planning.search import Search as Search
    from capopt.planning.search.evolutionary import EvolutionarySearch as EvolutionarySearch
    from capopt.planning.search.grid import GridSearch as GridSearch
    from capopt.planning.search.milp import MilpSearch as MilpSearch
    from capopt.planning.sensitivity import Sensitivity as Sensitivity
    from capopt.planning.sensitivity import sensitivity as sensitivity
    from capopt.planning.solution import Solution as Solution
    from capopt.planning.sweeps import sweep as sweep
    from capopt.presenting import report as report
    from capopt.problems.changes import scaled as scaled
    from capopt.problems.errors import CapoptError as CapoptError
    from capopt.problems.errors import InputError as InputError
    from capopt.problems.errors import NotApplicableError as NotApplicableError
    from capopt.problems.errors import NotSolvedError as NotSolvedError
    from capopt.problems.errors import UnstableError as UnstableError
    from capopt.problems.network import Network as Network
    from capopt.problems.questions import MaximizeThroughput as MaximizeThroughput
    from capopt.problems.questions import Minimize as Minimize
    from capopt.problems.questions import MinimizeCost as MinimizeCost
    from capopt.problems.questions import MinimizeRejection as MinimizeRejection
    from capopt.problems.station import Station as Station

__version__ = "0.1.0"

# Python started in the checkout imports this folder in place of the installed package. There,
# `problems` and `evaluators` lie beside it instead of inside it.
if not os.path.isdir(os.path.join(__path__[0], "problems")):
    __path__.append(os.path.dirname(__path__[0]))

_HOMES = {
    "CapoptError": "problems.errors",
    "Evaluator": "evaluators.methods",
    "EvolutionarySearch": "planning.search.evolutionary",
    "FileWarning": "files.tables.cautions",
    "GridSearch": "planning.search.grid",
    "Headroom": "planning.inverse",
    "InputError": "problems.errors",
    "MaximizeThroughput": "problems.questions",
    "MilpSearch": "planning.search.milp",
    "Minimize": "problems.questions",
    "MinimizeCost": "problems.questions",
    "MinimizeRejection": "problems.questions",
    "Network": "problems.network",
    "NotApplicableError": "problems.errors",
    "NotSolvedError": "problems.errors",
    "Performance": "evaluators.performance",
    "Search": "planning.search",
    "Sensitivity": "planning.sensitivity",
    "Solution": "planning.solution",
    "Station": "problems.station",
    "UnstableError": "problems.errors",
    "cycle_time": "evaluators.exact.markov.cycle_time",
    "deadlock_cycle": "evaluators.exact.deadlock",
    "demand_headroom": "planning.inverse",
    "erlang_b": "evaluators.erlang",
    "evaluate": "evaluators.methods",
    "example": "files.studies",
    "fit": "fitting",
    "load": "files.studies",
    "optimize": "planning.optimization",
    "replay": "fitting.replaying",
    "report": "presenting",
    "required_stay": "planning.inverse",
    "save": "files.studies",
    "scaled": "problems.changes",
    "sensitivity": "planning.sensitivity",
    "simulate": "evaluators.simulation",
    "sweep": "planning.sweeps",
    "trial": "planning.comparing",
}
__all__ = list(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'capopt' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"capopt.{_HOMES[name]}"), name)
        return value
