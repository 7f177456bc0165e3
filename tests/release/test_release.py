"""The two promises, held against what the first release (commit e0d4e81) did.

The files beside this one were made by that release. Add to them at a release; never edit them.
"""

import json
from pathlib import Path

import pytest
import surface
from manual import run_page
from small_problems import shorten_simulations

import capopt

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text(encoding="utf-8"))
SEEDED = json.loads((HERE / "seeded.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_every_released_call_still_binds(name):
    now = {parameter[0]: parameter for parameter in surface.parameters(surface.public(name))}
    released = RELEASED["signatures"][name]
    positional = [key for key, kind, _ in released if kind != "KEYWORD_ONLY"]
    assert list(now)[: len(positional)] == positional
    for key, kind, default in released:
        assert now[key][1] in (kind, "POSITIONAL_OR_KEYWORD")
        # Where a default has become None, the behaviour is held by the tests below.
        assert default is None or now[key][2] in (default, "None")
    required = {key for key, _, default in now.values() if default is None}
    assert required <= {key for key, _, default in released if default is None}


def test_results_keep_their_attributes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in surface.results().items():
        assert [key for key in RELEASED["attributes"][name] if not hasattr(value, key)] == [], name


def test_commands_keep_their_flags():
    now = surface.flags(RELEASED["flags"])
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize("name", RELEASED["json"])
def test_json_keeps_its_keys(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_simulations(monkeypatch)
    assert set(RELEASED["json"][name]) - set(surface.json_keys(surface.COMMANDS[name])) == set()


@pytest.mark.parametrize("page", sorted((HERE / "manual").iterdir()), ids=lambda page: page.name)
def test_the_released_manual_still_runs(page, run, monkeypatch):
    """Its assertions bind; the wording that commands print does not."""
    if page.name in ("readme.md", "tutorial.md"):  # they assert nothing, and simulate at length
        shorten_simulations(monkeypatch)
    run_page(page, run, compare_output=False)


def test_the_import_paths_that_the_manual_named_remain():
    import capopt.charts
    import capopt.evaluators
    import capopt.problems

    assert callable(capopt.charts.flow)


@pytest.mark.parametrize("extension", ["toml", "json", "csv", "xlsx"])
@pytest.mark.parametrize("study", ["wards", "ring", "line"])
def test_a_stored_study_opens_whole(study, extension):
    document = json.loads((HERE / "studies" / f"{study}.json").read_text(encoding="utf-8"))
    assert capopt.load(HERE / "studies" / f"{study}.{extension}").to_dict() == document


@pytest.mark.parametrize("study", SEEDED)
def test_a_seed_gives_the_figures_that_it_gave(study):
    stored = HERE / "studies" / f"{study}.json"
    network = capopt.load(stored) if stored.exists() else capopt.example(study)
    result = capopt.simulate(network, seed=3, arrivals=100_000, threads=1)
    then = SEEDED[study]["simulate"]
    assert (result.rejection or 0) == pytest.approx(then["rejection"] or 0, rel=1e-6)
    assert result.throughput == pytest.approx(then["throughput"], rel=1e-6)
    assert list(result.stations["occupancy"]) == pytest.approx(then["occupancy"], rel=1e-6)


@pytest.mark.parametrize("study", ["geneva", "stroke", "ring", "line"])
def test_a_method_gives_the_figures_that_it_gave(study):
    stored = HERE / "studies" / f"{study}.json"
    network = capopt.load(stored) if stored.exists() else capopt.example(study)
    then = SEEDED[study]["evaluate"]
    result = capopt.evaluate(network, then["method"])
    assert (result.rejection or 0) == pytest.approx(then["rejection"] or 0, rel=1e-6)
    assert list(result.stations["occupancy"]) == pytest.approx(then["occupancy"], rel=1e-6)
