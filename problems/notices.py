"""Warnings as data. Each is defined once, as a `Caution`, beside the code that raises it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from capopt.problems.words import Words

# A format string over the figures and `words`, or a function that takes them all by keyword.
Wording = str | Callable[..., str]

_DEFAULT_WORDS = Words()


class Notice(str):
    """A warning that was raised: its text is the sentence for an analyst.

    `code` is stable across releases, `figures` holds what the sentence was made from, and `board`
    says the same without the name of any field or method.
    """

    code: str
    figures: Mapping[str, Any]
    board: str

    def __new__(
        cls,
        text: str,
        code: str = "other",
        figures: Mapping[str, Any] | None = None,
        board: str | None = None,
    ) -> Notice:
        notice = super().__new__(cls, text)
        notice.code = code
        notice.figures = dict(figures or {})
        notice.board = text if board is None else board
        return notice


@dataclass(frozen=True)
class Caution:
    """The definition of a warning. Calling it with its figures gives a `Notice`.

    Leave `board` out where the analyst's sentence already suits a board.

    >>> FULL = Caution("always-full", "{name} has no free {words.server}.")
    >>> FULL(name="Rehab"), FULL(name="Rehab").code
    ('Rehab has no free bed.', 'always-full')
    """

    code: str
    analyst: Wording
    board: Wording | None = None

    def __call__(self, words: Words = _DEFAULT_WORDS, /, **figures: Any) -> Notice:
        def worded(wording: Wording) -> str:
            fill = wording.format if isinstance(wording, str) else wording
            return fill(words=words, **figures)

        board = None if self.board is None else worded(self.board)
        return Notice(worded(self.analyst), self.code, figures, board)

    def among(self, notices: Iterable[str]) -> bool:
        """Whether this warning is one of those raised."""
        return self.code in codes_of(notices)


def notices_of(warnings: Iterable[str]) -> tuple[Notice, ...]:
    """The warnings, each once. Plain text, as from a user's evaluator, has the code `other`."""
    return tuple(w if isinstance(w, Notice) else Notice(w) for w in dict.fromkeys(warnings))


def codes_of(warnings: Iterable[str]) -> list[str]:
    """Each warning's code, in order."""
    return [getattr(warning, "code", "other") for warning in warnings]
