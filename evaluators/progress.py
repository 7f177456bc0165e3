"""Progress bars, which appear only when asked for and only on work long enough to need one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    shown: bool, label: str, total: int | None = None, unit: str = ""
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error by some steps."""
    if not shown:
        yield lambda steps: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, unit=f" {unit}", leave=False, delay=0.3) as bar:
        yield bar.update
