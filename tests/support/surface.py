"""What a program can rely on: names, signatures, flags and JSON keys.

Run in a checkout of a release, it prints that release's `surface.json` for tests/release/.
"""

import dataclasses
import inspect
import json
import tempfile
from contextlib import chdir
from operator import attrgetter
from pathlib import Path

from click.testing import CliRunner

import capopt
from capopt import charts
from capopt.cli import cli

COMMANDS = {
    "evaluate": "evaluate tandem",
    "evaluate by simulation": "evaluate stroke --method simulation",
    "optimize": "optimize tandem --budget 12 --no-verify",
    "optimize for a target": "optimize tandem --target 40% --no-verify",
    "optimize, infeasible": "optimize tandem --budget 2 --no-verify",
    "sweep": "sweep tandem --budget 10,12 --demand 1,1.1 --no-verify --workers 1",
    "headroom": "headroom stroke --target 10% --no-verify",
    "headroom of a stay": "headroom stroke --target 10% --stay Acute --no-verify",
    "fit": "fit log.csv",
    "report": "report tandem --budget 12 --no-verify -o report.html",
}


NAMES = [*capopt.__all__, *(f"charts.{name}" for name in charts.__all__)]


def public(name):
    return attrgetter(name)(capopt)


def parameters(function):
    """Each parameter's name, kind and default."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # an exception that takes what the built-in ones take
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
        if not p.name.startswith("_") and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def callables():
    """The public names, and the public methods of those that are classes."""
    for name in NAMES:
        yield name
        if inspect.isclass(public(name)):
            for key, member in inspect.getmembers(public(name), inspect.isroutine):
                is_ours = str(getattr(member, "__module__", "")).startswith("capopt")
                if is_ours and not key.startswith("_"):
                    yield f"{name}.{key}"


def write_log(path="log.csv"):
    rows = [
        f"{i},Acute,2024-01-{1 + i % 25:02d} 08:00,2024-01-{2 + i % 25:02d} 09:30"
        for i in range(50)
    ]
    rows += [f"{i},Rehab,2024-01-{2 + i:02d} 09:30,2024-01-{5 + i:02d} 12:00" for i in range(20)]
    Path(path).write_text("\n".join(["id,unit,start,end", *rows]), encoding="utf-8")


def results():
    """One of each kind of object that a call returns."""
    write_log()
    line = capopt.example("tandem")
    problem = capopt.MinimizeRejection(line, 12)
    return {
        "Station": line.stations[0],
        "Network": line,
        "MinimizeRejection": problem,
        "MinimizeCost": capopt.MinimizeCost(line, 0.4),
        "Performance": capopt.evaluate(line),
        "Solution": capopt.optimize(problem, verify=False),
        "Headroom": capopt.demand_headroom(line, 0.4, verify=False),
        "fitted": capopt.fit("log.csv"),
    }


def attributes(value):
    names = set(dir(value))
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    return sorted(name for name in names if not name.startswith("_"))


def flags(commands):
    return {
        name: sorted(
            flag
            for parameter in cli.get_command(None, name).params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        )
        for name in commands
    }


def keys(document, path=""):
    """Every path to a value in a JSON document, with `[]` for a list's items."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield f"{path}.{key}"
            yield from keys(value, f"{path}.{key}")
    elif isinstance(document, list):
        for item in document:
            yield from keys(item, f"{path}[]")


def json_keys(command):
    write_log()
    result = CliRunner().invoke(cli, [*command.split(), "--json"], catch_exceptions=False)
    return sorted(set(keys(json.loads(result.stdout))))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        surface = {
            "signatures": {name: parameters(public(name)) for name in callables()},
            "attributes": {name: attributes(value) for name, value in results().items()},
            "flags": flags(cli.list_commands(None)),
            "json": {name: json_keys(command) for name, command in COMMANDS.items()},
        }
    for section, entries in surface.items():  # a line for each entry
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        surface[section] = f'"{section}": {{\n' + ",\n".join(lines) + "\n}"
    print("{" + ",\n".join(surface.values()) + "}")
