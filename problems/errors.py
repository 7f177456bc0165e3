"""Every error that capopt raises on purpose."""

from __future__ import annotations


class CapoptError(Exception):
    """Root of every error raised on purpose."""


class InputError(CapoptError, ValueError):
    """The input is wrong. `station` and `field` let a file reader point to the cell."""

    def __init__(self, reason: str, station: str | None = None, field: str | None = None) -> None:
        super().__init__(reason if station is None else f"station {station!r}: {reason}")
        self.reason = reason
        self.station = station
        self.field = field


class NotApplicableError(InputError):
    """A method or a search cannot be used on this network."""


class NotSolvedError(CapoptError):
    """The input is sound, but the solver did not reach an answer."""


class UnstableError(NotSolvedError):
    """An unlimited queue grows for ever, so there is no steady state to report."""
