"""Starting Streamlit so that patients' data stays in this computer's memory."""

from __future__ import annotations

import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from capopt.app import session
from capopt.fitting.reading.sheets import MAX_BYTES
from capopt.problems.errors import InputError

LOOPBACK = "127.0.0.1"
_USUAL_PORTS = range(8501, 8601)

# As flags, these override whatever the user's own Streamlit settings say.
_OPTIONS = {
    "server.address": LOOPBACK,
    "server.allowedHosts": [LOOPBACK, "localhost"],  # or a web site could lend us its own name
    "server.baseUrlPath": "",
    "server.corsAllowedOrigins": [],
    "server.enableAgentApi": False,
    "server.enableCORS": True,
    "server.enableStaticServing": False,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.headless": True,  # otherwise it asks for an email address
    # Above our own limit, so that a file just past that gets our advice.
    "server.maxUploadSize": 2 * MAX_BYTES // 1_000_000,
    "browser.gatherUsageStats": False,
    "browser.serverAddress": LOOPBACK,
    "client.disableDataExport": True,  # its CSV would let a ward's name run as a formula
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "critical",  # or a tab that closes at the wrong moment prints a traceback
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,  # slow beside the compiler's objects, and progress would pay it
    "theme.base": "light",  # the charts are drawn for a white page
    "theme.font": "sans-serif",  # bundled, where the user's own might be fetched
    "theme.headingFont": "sans-serif",
    "theme.codeFont": "monospace",
    "theme.primaryColor": "#005a9c",
}


def serve(opening: session.Study | None, port: int | None, ready: Callable[[str], object]) -> None:
    """Run the app until the process is told to stop. `ready` is given its address."""
    from streamlit.web import bootstrap

    port = _free_port(port)
    options = _OPTIONS | {"server.port": port}
    session.Session.opening = opening
    _keep_to_this_computer()
    threading.Thread(target=_when_listening, args=(port, ready), daemon=True).start()
    bootstrap.load_config_options(options)
    bootstrap.run(str(Path(__file__).with_name("script.py")), False, [], options)


def _keep_to_this_computer() -> None:
    """Turn off two things for which Streamlit has no setting."""
    from starlette.formparsers import MultiPartParser
    from streamlit import net_util

    # Before it refuses a page from elsewhere, it asks a web service for this computer's address.
    lookups: Any = net_util
    lookups.get_external_ip = lookups.get_internal_ip = lambda: None
    # An upload of more than a megabyte would pass through a temporary file.
    MultiPartParser.spool_max_size = sys.maxsize


def _free_port(asked: int | None) -> int:
    for port in _USUAL_PORTS if asked is None else [asked]:
        try:
            with socket.create_server((LOOPBACK, port)):
                return port
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"port {port} cannot be used ({cause}). Choose another with --port.")


def _when_listening(port: int, ready: Callable[[str], object]) -> None:
    while True:
        with socket.socket() as probe:
            if probe.connect_ex((LOOPBACK, port)) == 0:
                break
        time.sleep(0.1)
    ready(f"http://{LOOPBACK}:{port}")
