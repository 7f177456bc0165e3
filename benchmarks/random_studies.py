"""Seeded random studies that mix every field, sensibly or not, and random questions about them."""

from __future__ import annotations

from random import Random
from typing import Any

import capopt
from capopt import Network
from capopt.problems.fields import BLOCKING_RULES, STATION_FIELDS
from capopt.problems.losses import can_vary
from capopt.problems.measures import MEASURES

Document = dict[str, Any]


def random_study(number: int) -> Document:
    """The same document for the same number. A few are invalid, and must be refused clearly."""
    rng = Random(number)
    names = [f"s{i}" for i in range(rng.choice([1, 2, 2, 3, 3, 4, 6]))]
    # How often each optional field is given: some studies have none, and some nearly all.
    dice = _Dice(rng, rng.choice([0.0, 0.1, 0.2, 0.4]), names)
    study: Document = {
        "time_unit": rng.choice(["day", "day", "day", "hours", "week"]),
        "stations": [dice.station(name) for name in names],
    }
    if dice.chance:
        study["calendars"] = {name: dice.calendar() for name in "ab"}
    if dice.rolls(1.5):
        study["classes"] = [dice.job_class(f"c{k}") for k in range(rng.randint(1, 3))]
    else:
        for station in study["stations"]:
            if station["name"] == "s0" or rng.random() < 0.4:
                station["arrival_rate"] = dice.rate()
    if rng.random() < 0.06:
        _leave_the_usual_model(study, rng)
    return study


def random_problem(network: Network, number: int) -> Any:
    rng = Random(number)
    options: Document = {}
    if rng.random() < 0.2:
        options["max_changes"] = rng.randint(0, 6)
    if rng.random() < 0.2:
        longer = [s.replace(mean_stay=1.2 * s.mean_stay) for s in network.stations]
        options["scenarios"] = {"today": network, "slow": network.replace(stations=longer)}
        options["over"] = rng.choice(["mean", "worst"])
    # Mostly a question that makes sense for the study, since a refusal tries little.
    sensible = [name for name in MEASURES if can_vary(network, name)]
    measure = rng.choice(sensible if sensible and rng.random() < 0.95 else list(MEASURES))
    budget = network.cost * rng.uniform(0.8, 1.4)
    questions = ["budget", "budget", "target", "target", "throughput"]
    if any(STATION_FIELDS[key].ceiling_on for s in network.stations for key in s.to_dict()):
        questions.append("cheapest")
    match rng.choice(questions):
        case "budget":
            return capopt.Minimize(network, measure, budget, **options)
        case "target":
            return capopt.MinimizeCost(network, rng.uniform(0.02, 0.3), measure, **options)
        case "cheapest":
            return capopt.MinimizeCost(network, **options)
        case _:
            return capopt.MaximizeThroughput(network, budget, **options)


class _Dice:
    def __init__(self, rng: Random, chance: float, names: list[str]) -> None:
        self.rng, self.chance, self.names = rng, chance, names

    def rolls(self, weight: float = 1.0) -> bool:
        return self.rng.random() < weight * self.chance

    def some(self, options: Document, weight: float = 1.0) -> Document:
        return {key: value for key, value in options.items() if self.rolls(weight)}

    def rate(self) -> float:
        return 10 ** self.rng.uniform(-1, 0.5)

    def time(self) -> float:
        is_extreme = self.rng.random() < 0.02
        return 10 ** (self.rng.uniform(-4, 3) if is_extreme else self.rng.uniform(-1, 0.7))

    def calendar(self) -> Document:
        def shape(periods: int) -> list[float]:
            levels = [self.rng.choice([0, 0.3, 1, 1, 1, 2]) for _ in range(periods)]
            return levels if any(levels) else [1] * periods

        parts = {"hours": shape(24), "weekdays": shape(7), "daily_sd": self.rng.uniform(0, 0.6)}
        calendar = {key: value for key, value in parts.items() if self.rng.random() < 0.5}
        if self.rng.random() < 0.1:
            calendar["months"] = shape(12)
        return calendar

    def shares(self, among: list[str], most: float) -> Document:
        chosen = self.rng.sample(among, min(len(among), self.rng.randint(0, 2)))
        return {name: self.rng.uniform(0, most / len(chosen)) for name in chosen}

    def visit(self, name: str) -> Document:
        """What a station and a class may both give."""
        rng, others = self.rng, [other for other in self.names if other != name]
        in_order = rng.sample(others, min(len(others), 2))
        return self.some(
            {
                "arrival_calendar": rng.choice("ab"),
                "discharge_calendar": rng.choice("ab"),
                "overflow": rng.choice([in_order, self.shares(others, 1)]),
                "reserve": rng.randint(0, 3),
                "patience": self.time(),
                "exit_delay": self.time(),
                "delay_limit": rng.choice([0, self.time(), self.time()]),
                "uncertainty": {"mean_stay": 0.05},
            }
        )

    def stay(self) -> Document:
        mean = self.time()
        shape = self.rng.choice(["exponential"] * 4 + ["lognormal", "gamma", "deterministic"])
        stay: Document = {"distribution": shape}
        if shape in ("lognormal", "gamma"):
            stay["sd"] = mean * self.rng.uniform(0.1, 2)
        return {"mean_stay": mean, "stay": stay, "routes": self.shares(self.names, 0.95)}

    def station(self, name: str) -> Document:
        rng = self.rng
        station = {
            "name": name,
            "servers": "unlimited" if self.rolls(0.2) else rng.choice([1, 2, 4, 6, 9, 14]),
            "buffer": rng.choice([0, 0, 0, 0, 1, 3, 20, "unlimited"]),
            "cost": rng.choice([1, 1, 0.7, 2.5]),
        }
        rarely = {
            "open_calendar": rng.choice("ab"),
            "max_full": rng.uniform(0.05, 0.6),
            "max_wait": self.time(),
            "max_delay": self.time(),
            "max_late": rng.uniform(0.05, 0.5),
            "max_outliers": rng.uniform(0.1, 2),
            "max_utilization": rng.uniform(0.5, 1),
            "max_servers": 20,
        }
        if station["buffer"] != "unlimited":
            rarely |= {"buffer_cost": 0.3, "max_buffer": 25}
        return station | self.stay() | self.visit(name) | self.some(rarely, 0.4)

    def job_class(self, name: str) -> Document:
        rng = self.rng
        at = {key: self.visit(key) | (self.stay() if self.rolls() else {}) for key in self.names}
        at[rng.choice(self.names)]["arrival_rate"] = self.rate()
        ceilings = {f"max_{key}": rng.uniform(0.05, 0.5) for key in ("rejection", "lateness")}
        ranks = {"priority": rng.randint(-1, 2), "weight": rng.choice([1, 1, 3, 0.2])}
        return {"name": name, "at": at} | ranks | self.some(ceilings, 0.5)


def _leave_the_usual_model(study: Document, rng: Random) -> None:
    """Another blocking rule, a saturated head or a closed ring."""
    stations = study["stations"]
    match rng.choice(["rule", "saturated", "closed"]):
        case "rule":
            study["blocking"] = rng.choice(BLOCKING_RULES)
        case "saturated":
            stations[0] |= {"saturated": True, "arrival_rate": 0}
            for station in stations:
                station["routes"].pop("s0", None)
        case "closed":
            study.pop("classes", None)
            study["population"] = rng.randint(1, len(stations))
            for station, following in zip(stations, [*stations[1:], stations[0]], strict=True):
                station |= {"arrival_rate": 0, "routes": {following["name"]: 1}}
