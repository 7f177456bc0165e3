"""Fitting users' names into a given width. Lengths are in points."""

from __future__ import annotations

import unicodedata
from typing import Any

FONT_SIZE = 9.0
LINE_HEIGHT = 11.5
_MOST_LINES = 6
# A name is never mathematics or TeX, whatever dollar signs it holds.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def text_width(text: str) -> float:
    """A generous estimate: the font that draws the text may be a browser's, and unknown here."""
    return FONT_SIZE * sum(map(_character_width, text))


def wrap(text: str, width: float) -> list[str]:
    """Lines no wider than `width`, broken between words where they can be."""
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}".lstrip()
        if text_width(joined) <= width:
            lines[-1] = joined
            continue
        if lines[-1]:
            lines.append("")
        for character in word:
            if lines[-1] and text_width(lines[-1] + character) > width:
                lines.append("")
            lines[-1] += character
    return lines


def wrap_name(name: str, width: float) -> list[str]:
    """A very long name loses its middle, since names often differ only at the end."""
    lines = wrap(name, width)
    if len(lines) <= _MOST_LINES:
        return lines
    half = _MOST_LINES // 2
    return [*lines[: half - 1], lines[half - 1][:-2] + "…", *lines[-half:]]


def _character_width(character: str) -> float:
    if unicodedata.combining(character):
        return 0.0
    if character in " .,:;'|!ijl·I":
        return 0.33
    if character in "frt()-/":
        return 0.42
    if character in "mwMW%@…" or ord(character) >= 0x900:  # Indic and East Asian scripts, emoji
        return 1.0
    if character.isupper() or ord(character) >= 0x370:  # Greek, Cyrillic, Hebrew and Arabic
        return 0.74
    return 0.64
