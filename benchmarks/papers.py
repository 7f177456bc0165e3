"""Rebuild the tables of docs/papers.md: the papers' figures, with ours beside them."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import click
from pages import fill
from paper_tables import de_boer, lee, osorio
from paper_tables.truths import Truths

PAPERS = ("de-boer", "osorio", "lee")


@click.command(help=__doc__)
@click.argument("papers", nargs=-1, type=click.Choice(PAPERS))
@click.option(
    "--cache",
    type=click.Path(dir_okay=False, path_type=Path),
    default=Path(tempfile.gettempdir()) / "capopt-papers.jsonl",
    show_default=True,
    help="Where the true rejections of de Boer et al.'s scenarios are kept between runs.",
)
def main(papers: tuple[str, ...], cache: Path) -> None:
    builders = partial(de_boer.tables, Truths(cache)), osorio.tables, lee.tables
    for paper, build in zip(PAPERS, builders, strict=True):
        if paper in (papers or PAPERS):
            for section, text in build().items():
                fill("papers.md", section, text)
            click.echo(f"Rebuilt the tables of {paper} in docs/papers.md.")


if __name__ == "__main__":
    main()
