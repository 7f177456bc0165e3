"""`capopt app`."""

from __future__ import annotations

import signal
import warnings
import webbrowser
from importlib.util import find_spec
from pathlib import Path

import click

from capopt.cli import console, options


@click.command("app")
@click.argument("study", required=False)
@click.option(
    "--port",
    type=click.IntRange(1, 65_535),
    metavar="N",
    help="The port to listen on.  [default: the first free one from 8501]",
)
@click.option("--no-browser", is_flag=True, help="Print the address, and open no browser.")
def command(study: str | None, port: int | None, no_browser: bool) -> None:
    """Do the whole job in a browser.

    STUDY is a study file, or the name of a bundled study, to open with. The app runs on this
    computer only, until Ctrl-C.
    """
    if find_spec("streamlit") is None:
        raise click.UsageError(
            "The app needs Streamlit, from the extra capopt[app]. In the folder of capopt's "
            'source, run: pip install ".[app]"'
        )
    from capopt.app.server import serve
    from capopt.app.session import Study

    def ready(address: str) -> None:
        console.say(f"capopt is running at {address} on this computer only. Ctrl-C stops it.")
        if not no_browser:
            webbrowser.open(address)

    opening = None
    if study is not None:
        with warnings.catch_warnings(record=True) as said:
            network = options.read_study(study)
        opening = Study(Path(study).name, network, tuple(str(each.message) for each in said))
    ours = signal.getsignal(signal.SIGINT)
    serve(opening, port, ready)
    # Streamlit took the interrupt for itself. Ours also ends any search that is still running.
    signal.signal(signal.SIGINT, ours)
    signal.raise_signal(signal.SIGINT)
