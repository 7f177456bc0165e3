"""The templates, all of which escape what they are given."""

from __future__ import annotations

from functools import cache

import jinja2


def render(package: str, template: str, **context: object) -> str:
    """A template from a package's `templates` folder, which may use the parts kept here."""
    return _environment(package).get_template(f"{template}.html.jinja").render(context)


@cache
def _environment(package: str) -> jinja2.Environment:
    folders = [jinja2.PackageLoader(package), jinja2.PackageLoader("capopt.wording")]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
