"""The source files, under the names by which they are imported."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
_PACKAGES = {"capopt": "capopt", "evaluators": "capopt.evaluators", "problems": "capopt.problems"}

MODULES = {
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): path
    for folder, package in _PACKAGES.items()
    for path in sorted((ROOT / folder).rglob("*.py"))
}
PACKAGES = {name for name, path in MODULES.items() if path.name == "__init__.py"}
