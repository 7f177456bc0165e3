"""Progress, which shows only when asked for, and as a bar only on work long enough to need one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Whether to show a bar; or a function of the label, the work done and the work in all, if known.
# An exception that the function raises stops the work.
Progress = bool | Callable[[str, int, int | None], object]


@contextmanager
def progress_bar(
    shown: Progress, label: str, total: int | None = None, unit: str = ""
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error, or tells `shown`, by some steps."""
    if callable(shown):
        done = 0

        def advance(steps: int) -> None:
            nonlocal done
            done += steps
            shown(label, done, total)

        advance(0)
        yield advance
    elif shown:
        from tqdm import tqdm

        with tqdm(desc=label, total=total, unit=f" {unit}", leave=False, delay=0.3) as bar:
            yield bar.update
    else:
        yield lambda steps: None
