"""Imports run one way, counting those for typing and those inside functions."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

from sources import MODULES, PACKAGES

# Each may import only those after it.
LAYERS = [
    *("__main__", "cli", "app", "presenting", "charts", "fitting", "planning", "wording", "files"),
    *("evaluators", "problems"),
]


def imported_by(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module


# `capopt` itself is the table of public names: it imports nothing until one is used.
EDGES = {
    (module, target)
    for module in MODULES.keys() - {"capopt"}
    for target in imported_by(module)
    if target in MODULES
}


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_each_folder_imports_only_those_below_it():
    upward = [(a, b) for a, b in EDGES if b != "capopt" and layer(a) > layer(b)]
    assert sorted(upward) == []


def test_only_the_front_ends_reach_through_the_public_names():
    def uses_a_public_name(module):
        tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
        names = {
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "capopt"
        }
        names |= {
            alias.name
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom) and node.module == "capopt"
            for alias in node.names
            if f"capopt.{alias.name}" not in MODULES
        }
        return bool(names - {"__version__"})

    below = [a for a, b in EDGES if b == "capopt" and layer(a) > LAYERS.index("app")]
    assert sorted(filter(uses_a_public_name, below)) == []


def test_no_modules_import_each_other_in_a_circle():
    graph = defaultdict(set)
    for module, target in EDGES:
        graph[module].add(target)
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)  # a circle raises


def test_within_each_package_its_files_and_folders_import_one_way():
    for package in PACKAGES:
        depth = package.count(".") + 1
        graph = defaultdict(set)
        for edge in EDGES:
            if all(module.startswith(f"{package}.") for module in edge):
                part, other = (module.split(".")[depth] for module in edge)
                graph[part] |= {other} - {part}
        assert set(TopologicalSorter(graph).static_order()) >= set(graph)
