"""A chart as the bytes of a picture, or as a file."""

from __future__ import annotations

import io
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes

from capopt.charts._style import DETACHED
from capopt.files.atomic import check_writable, write_atomically
from capopt.problems.errors import InputError

_FORMATS = ("png", "svg", "pdf")
_SETTINGS_LOCK = threading.Lock()  # matplotlib's settings are the whole process's


@contextmanager
def own_settings() -> Iterator[None]:
    """Draw with matplotlib's defaults, whatever the user's are, and without pyplot."""
    # In SVG, text stays text, for the browser to draw in a font that has its script.
    settings = matplotlib.style.context(["default", {"svg.fonttype": "none"}])
    with _SETTINGS_LOCK, settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        token = DETACHED.set(True)
        try:
            yield
        finally:
            DETACHED.reset(token)


def picture(chart: Callable[..., Axes], *args: Any, format: str = "png", **keywords: Any) -> bytes:
    """One of `capopt.charts`, called with these arguments, as a PNG, an SVG or a PDF."""
    file = io.BytesIO()
    with own_settings():
        figure: Any = chart(*args, **keywords).figure
        figure.savefig(file, format=format, dpi=150, bbox_inches="tight", pad_inches=0.15)
    return file.getvalue()


def check_picture(path: str | os.PathLike[str], reads: Iterable[object] = ()) -> None:
    """Refuse a path for a picture before long work is done for it."""
    if _format_of(path) not in _FORMATS:
        raise InputError(f"{path}: give the picture a name that ends in .png, .svg or .pdf.")
    check_writable(path, reads=reads)


def save_picture(
    path: str | os.PathLike[str], chart: Callable[..., Axes], *args: Any, **keywords: Any
) -> None:
    """Write a chart whole or not at all, in the format that the file's name says."""
    check_picture(path)
    write_atomically(path, picture(chart, *args, format=_format_of(path), **keywords))


def _format_of(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")
