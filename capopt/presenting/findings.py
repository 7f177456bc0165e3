"""Everything that the report says, as figures. Nothing here knows how it will look."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import capopt
from capopt.evaluators.performance import Performance
from capopt.planning.solution import Solution
from capopt.presenting import what_ifs
from capopt.presenting.evidence import Evidence
from capopt.presenting.settings import Settings
from capopt.presenting.what_ifs import WhatIfs
from capopt.wording import answers
from capopt.wording.yardsticks import Yardstick


@dataclass(frozen=True)
class Findings:
    """A solution, the what-ifs around it, and the evidence from outside the model."""

    solution: Solution
    settings: Settings
    what_ifs: WhatIfs
    evidence: Evidence

    @property
    def shown(self) -> Performance | None:
        return shown_of(self.solution)

    @property
    def is_changed(self) -> bool:
        """Whether the allocation that is shown is another than today's."""
        today = self.solution.problem.network
        return self.shown is not None and answers.is_changed(today, self.shown.network)

    @property
    def before(self) -> Performance | None:
        """Today's figures, if they are to stand beside those shown."""
        return self.solution.today if self.is_changed else None

    @property
    def label(self) -> str:
        """What a key or a heading calls the allocation that is shown."""
        if not self.is_changed:
            return "Today"
        return "Proposal" if self.solution.performance else "Nearest"

    @property
    def subject(self) -> str:
        """What a sentence calls it."""
        others = {"Today": "today's allocation", "Nearest": "the nearest allocation"}
        return others.get(self.label, "the proposal")

    @cached_property
    def yardstick(self) -> Yardstick:
        return answers.yardstick_for(self.solution)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the keys of `optimize --json`, and the report's own."""
        return {
            **answers.document(self.solution),
            **self.what_ifs.to_dict(),
            **self.evidence.to_dict(),
            "seed": self.settings.seed,
            "version": capopt.__version__,
            "study": self.solution.problem.network.to_dict(),
        }


def shown_of(solution: Solution) -> Performance | None:
    """The allocation to describe: the proposal, or else the nearest, or else today's."""
    return solution.performance or solution.nearest or solution.today


def gather(
    solution: Solution, settings: Settings, budgets: Sequence[float] | None, evidence: Evidence
) -> Findings:
    shown = shown_of(solution)
    asked = WhatIfs() if shown is None else what_ifs.ask(solution, shown, settings, budgets)
    evidence.gather(solution)
    return Findings(solution, settings, asked, evidence)
