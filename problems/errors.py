"""Every error that capopt raises on purpose."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType


class CapoptError(Exception):
    """Root of every error raised on purpose."""


class InputError(CapoptError, ValueError):
    """The input is wrong.

    `station`, `job_class` and `field` say where, so that a file reader can point to the cell.
    `reason` is the message without the station and the class.
    """

    def __init__(
        self,
        reason: str,
        station: str | None = None,
        field: str | None = None,
        *,
        job_class: str | None = None,
    ) -> None:
        where = place(station, job_class)
        super().__init__(f"{where}: {reason}" if where else reason)
        self.reason = reason
        self.station = station
        self.field = field
        self.job_class = job_class

    def of_class(self, job_class: str | None) -> InputError:
        """The same error, as that of one class of job."""
        return InputError(self.reason, self.station, self.field, job_class=job_class)


class NotApplicableError(InputError):
    """A method or a search cannot be used on this network."""


class NotSolvedError(CapoptError):
    """The input is sound, but the solver did not reach an answer."""


class UnstableError(NotSolvedError):
    """An unlimited queue grows for ever, so there is no steady state to report.

    `fewest_servers` gives, for each overloaded station, the fewest with which it could keep up.
    Where blocking is the cause, it gives only the bottleneck, with one more than it has.
    """

    fewest_servers: Mapping[str, int] = MappingProxyType({})


def place(station: str | None, job_class: str | None = None) -> str:
    """Where a value stands in a study: "class 'Planned', station 'Surgery'"."""
    parts = {"class": job_class, "station": station}
    return ", ".join(f"{kind} {name!r}" for kind, name in parts.items() if name is not None)
