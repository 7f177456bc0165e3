"""The templates, all of which escape what they are given."""

from __future__ import annotations

from functools import cache

import jinja2


def render(template: str, **context: object) -> str:
    return _environment().get_template(f"{template}.html.jinja").render(context)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("capopt.presenting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
