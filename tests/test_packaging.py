import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import capopt

ROOT = Path(__file__).parent.parent
PACKAGES = {"capopt": "capopt", "evaluators": "capopt.evaluators", "problems": "capopt.problems"}


def test_the_wheel_lists_every_package():
    found = {
        ".".join([package, *path.parent.relative_to(ROOT / folder).parts])
        for folder, package in PACKAGES.items()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["packages"]) == found


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [("problems", ("capopt.problems",)), ("evaluators", ("capopt.problems", "capopt.evaluators"))],
)
def test_imports_run_one_way(folder, allowed):
    imported = {
        node.module
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("capopt")
    }
    assert {name for name in imported if not name.startswith(allowed)} == set()


@pytest.mark.parametrize("name", capopt.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(capopt, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import capopt", {"matplotlib", "numba", "numpy", "pandas"}),
        ("from capopt.cli import cli; cli(['--help'], standalone_mode=False)", {"numba", "pandas"}),
        (
            "from capopt.cli import cli; cli(['evaluate', 'geneva'], standalone_mode=False)",
            {"matplotlib", "optuna", "pandas", "pyomo"},
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert unwanted.isdisjoint(done.stdout.decode().splitlines()[-1].split())
