"""What `sensitivity` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from capopt.problems.network import Network
from capopt.problems.notices import codes_of

if TYPE_CHECKING:
    import pandas as pd

Range = tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensitivity:
    """How sure a result is, allowing for the study's uncertain inputs.

    Attributes
    ----------
    network
        The study, with the plan's servers and buffers if a plan was given.
    measure, value, range
        What was measured, its value at the stated inputs, and its 95% range.
    method, verified
        The evaluator that rated the draws, and whether the range allows for its error.
    today_value, today_range
        With a plan: the same for today's allocation.
    gain_range, chance_better
        With a plan: the 95% range of its improvement on today, both meeting the same inputs, and
        the share of the draws in which it does better.
    beats_today
        With a plan: whether that whole range is a gain. Where today's queue grows for ever, today
        has no figures, and a plan beats it by keeping up across the range.
    """

    network: Network = field(repr=False)
    measure: str
    value: float
    range: Range
    method: str
    verified: bool
    today_value: float | None = None
    today_range: Range | None = None
    gain_range: Range | None = None
    chance_better: float | None = None
    beats_today: bool | None = None
    warnings: tuple[str, ...] = ()
    _inputs: tuple[Mapping[str, Any], ...] = field(repr=False)

    @cached_property
    def inputs(self) -> pd.DataFrame:
        """One row an uncertain input, with those that matter most first.

        `input` says it in words, and `station`, `class` and `field` where it stands. It has a
        `value`, a relative standard `error`, and a 95% range from `input_low` to `input_high`.
        `low` and `high` are the measure with that input alone at those ends, `swing` the distance
        between them, and `share` the input's part in the variance.
        """
        import pandas as pd

        return pd.DataFrame(list(self._inputs))

    @property
    def warning_codes(self) -> list[str]:
        return codes_of(self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = ["measure", "value", "range", "method", "verified", "today_value", "today_range"]
        keys += ["gain_range", "chance_better", "beats_today", "warnings", "warning_codes"]
        document = {key: getattr(self, key) for key in keys}
        document |= {"servers": self.network.servers, "buffers": self.network.buffers}
        document["inputs"] = [dict(row) for row in self._inputs]
        return {key: list(v) if isinstance(v, tuple) else v for key, v in document.items()}
