"""The former home of `solution_html`."""

from capopt.wording.display import solution_html

__all__ = ["solution_html"]
