import ast
import subprocess
import sys
import tomllib

import pytest
from sources import MODULES, PACKAGES, ROOT

import capopt


def test_the_wheel_lists_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["packages"]) == PACKAGES


def test_no_two_warnings_share_a_code():
    codes = [
        node.args[0].value
        for path in MODULES.values()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) in ("Caution", "caution")
        and node.args
        and isinstance(node.args[0], ast.Constant)
    ]
    assert codes
    assert sorted(code for code in set(codes) if codes.count(code) > 1) == []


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


def test_ctrl_c_while_the_command_is_still_loading_prints_no_traceback():
    script = """
import runpy, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == "click":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupting())
runpy.run_module("capopt", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr.strip()) == (130, b"Stopped.")
