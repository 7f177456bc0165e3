"""What a section is made of. The template knows how to set each kind of part."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from capopt.wording.tables import FigureTable


class Text(NamedTuple):
    """A paragraph. Its `style` is "lead", "note" or none."""

    text: str
    style: str = ""


class Chart(NamedTuple):
    caption: str
    description: str  # for a reader who cannot see it
    svg: Markup


class Aside(NamedTuple):
    """A boxed list. Each item is a name to set in bold, or "", and the rest of its sentence."""

    title: str
    items: Sequence[tuple[str, str]]
    style: str = "care"


Part = Text | Chart | Aside | FigureTable | None


class Section(NamedTuple):
    """Parts that are None are left out."""

    id: str
    title: str
    parts: Sequence[Part]


def lead(*sentences: str) -> Text:
    return Text(" ".join(sentences), "lead")


def note(*sentences: str) -> Text:
    return Text(" ".join(sentences), "note")
