"""What the user asked, as plain values: they tell when a result is stale, and give its command."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from capopt.problems.changes import scaled
from capopt.problems.decisions import with_counts
from capopt.problems.errors import InputError
from capopt.problems.network import Network
from capopt.problems.questions import MinimizeCost, Problem, for_budget
from capopt.wording import phrases


@dataclass(frozen=True)
class Question:
    """With neither a budget nor a target, it asks for the least cost that meets the ceilings."""

    objective: str
    budget: float | None = None
    target: float | None = None
    max_changes: int | None = None
    limits: Mapping[str, float] = field(default_factory=dict)
    demands: tuple[float, ...] = ()
    files: Mapping[str, Network] = field(default_factory=dict)  # scenarios, by their files' names
    over: str = "mean"

    def problem(self, network: Network) -> Problem:
        options: dict[str, Any] = {
            "limits": self.limits,
            "max_changes": self.max_changes,
            "scenarios": self._scenarios(network),
            "over": self.over,
        }
        if self.budget is not None:
            return for_budget(network, self.objective, self.budget, **options)
        return MinimizeCost(network, self.target, self.objective, **options)

    def flags(self) -> list[str]:
        """The same question on the command line.

        >>> " ".join(Question("lateness", target=0.05, demands=(1, 1.1)).flags())
        '--objective lateness --target 0.05 --demand 1,1.1 --over mean'
        """
        flags = ["--objective", self.objective]
        if self.budget is not None:
            flags += ["--budget", f"{self.budget:.12g}"]
        elif self.target is not None:
            flags += ["--target", f"{self.target:.12g}"]
        else:
            flags += ["--cheapest"]
        if self.max_changes is not None:
            flags += ["--max-changes", str(self.max_changes)]
        for resource, most in self.limits.items():
            flags += ["--limit", f"{resource}={most:.12g}"]
        for name in self.files:
            flags += ["--scenario", name]
        if self.demands:
            flags += ["--demand", ",".join(f"{factor:.12g}" for factor in self.demands)]
        if self.files or self.demands:
            flags += ["--over", self.over]
        return flags

    def _scenarios(self, network: Network) -> dict[str, Network]:
        if not self.demands:
            return dict(self.files)
        return {
            f"{name}, demand {factor:.12g}".removeprefix(", "): scaled(
                study, "arrival_rate", factor
            )
            for name, study in (self.files or {"": network}).items()
            for factor in self.demands
        }


# The fields that a what-if can scale, and their names in its description.
SCALES = {"arrival_rate": "demand", "mean_stay": "stays", "exit_delay": "exit delays"}


@dataclass(frozen=True)
class WhatIf:
    """Changes to a study, rather than a changed copy, so that they follow the study's edits."""

    servers: Mapping[str, int] = field(default_factory=dict)  # added, by station
    buffers: Mapping[str, int] = field(default_factory=dict)  # likewise
    percents: Mapping[str, int] = field(default_factory=dict)  # of change, by field in `SCALES`
    station: str | None = None  # where the percents apply, if not everywhere

    def __bool__(self) -> bool:
        return bool(self.servers or self.buffers or self.percents)

    def applied(self, network: Network) -> Network:
        """The study with these changes.

        >>> line = Network.tandem(10, [2, 2], [5, 5])
        >>> changed = WhatIf({line.names[0]: 1}, percents={"arrival_rate": 20}).applied(line)
        >>> changed.servers, changed.stations[0].arrival_rate
        ((6, 5), 12.0)
        """
        if self.servers or self.buffers:
            servers = _added(network, network.servers, self.servers)
            network = with_counts(network, servers, _added(network, network.buffers, self.buffers))
        for name, percent in self.percents.items():
            network = scaled(network, name, 1 + percent / 100, self.station)
        return network

    def description(self) -> str:
        """Such as 'ICU +2, Surgery -2; demand +10%'."""
        counts = [f"{name} {more:+}" for name, more in self.servers.items()]
        counts += [f"{name}'s waiting places {more:+}" for name, more in self.buffers.items()]
        shares = ", ".join(f"{SCALES[name]} {more:+}%" for name, more in self.percents.items())
        if shares and self.station:
            shares += f" in {self.station}"
        return phrases.capital("; ".join(filter(None, [", ".join(counts), shares])))

    @classmethod
    def between(cls, today: Network, plan: Network) -> WhatIf:
        """The change in servers and waiting places."""
        pairs = list(zip(today.stations, plan.stations, strict=True))
        servers = {a.name: b.servers - a.servers for a, b in pairs if a.servers != b.servers}
        buffers = {a.name: int(b.buffer) - int(a.buffer) for a, b in pairs if a.buffer != b.buffer}
        return cls(servers, buffers)


def _added(
    network: Network, counts: tuple[int | str, ...], more: Mapping[str, int]
) -> dict[str, int]:
    today = dict(zip(network.names, counts, strict=True))
    changed = {}
    for name, added in more.items():
        count = today.get(name)
        if not isinstance(count, int):
            raise InputError(f"the study no longer has a number to change at {name!r}.")
        changed[name] = count + added
    return changed
