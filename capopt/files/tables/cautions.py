"""How a reader says that it passed over part of a file, or read it in a way that needs a look."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from capopt.problems.notices import Notice

# Where a reader sends its warnings.
Say = Callable[[Notice], object]


class FileWarning(UserWarning):
    """Part of a file was passed over, or was read in a way that deserves a look.

    Its `code` is stable across releases, and `notice` is the warning as results hold theirs.
    """

    @property
    def notice(self) -> Notice:
        message = self.args[0] if self.args else ""
        return message if isinstance(message, Notice) else Notice(str(message))

    @property
    def code(self) -> str:
        return self.notice.code


def warn(notice: Notice) -> None:
    warnings.warn(FileWarning(notice), stacklevel=2)
