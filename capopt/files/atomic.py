"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from capopt.problems.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a hopeless output path before long work is done for it."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InputError(f"{path}: this is a folder. Give a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: its folder does not exist. Create it, or choose another.")
    if not os.access(target.parent, os.W_OK) or (
        os.path.exists(target) and not os.access(target, os.W_OK)
    ):
        raise InputError(f"{path}: you may not write there. Choose another file or folder.")


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves the old file as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".capopt-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        advice = "Close it if it is open, or choose another file."
        raise InputError(f"{path}: cannot be written ({error.strerror}). {advice}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
