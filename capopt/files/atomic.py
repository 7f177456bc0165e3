"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from capopt.problems import checks
from capopt.problems.errors import InputError

PathName = str | os.PathLike[str]


def check_writable(path: PathName, *, reads: Iterable[object] = ()) -> None:
    """Refuse an output that cannot or must not be written, before long work is done for it.

    Parameters
    ----------
    path
        The file that is to be written. It is left as it is.
    reads
        What the work reads. The output may be none of these files, under any name or link.
        Whatever is not the path of a file, such as None or a DataFrame, is passed over.

    Examples
    --------
    >>> check_writable("no such folder/plan.csv")
    Traceback (most recent call last):
    capopt.problems.errors.InputError: no such folder/plan.csv: its folder does not exist. ...
    """
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"the path is {checks.shown(path)}. Give the name of a file.")
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InputError(f"{path}: this is a folder. Give a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: its folder does not exist. Create it, or choose another.")
    for source in reads:
        if _is_same_file(source, target):
            reason = f"writing it would replace {source}, which is being read."
            raise InputError(f"{path}: {reason} Choose another name.")
    try:
        _rehearse(target)
    except OSError as error:
        raise _unwritable(path, error) from None


def _is_same_file(source: object, target: Path) -> bool:
    try:
        return isinstance(source, str | os.PathLike) and target.samefile(source)
    except (OSError, ValueError):
        return False


def _rehearse(target: Path) -> None:
    """Only trying tells: permissions say nothing of a workbook that Excel holds open."""
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        target.touch(exist_ok=False)  # the name itself may be one that the system forbids
        target.unlink()
        return
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "it is a device or a pipe, not a file")
    target.open("r+b").close()
    draft = _draft_beside(target)
    draft.touch(exist_ok=False)
    draft.unlink()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".capopt-{secrets.token_hex(6)}.tmp")


def _unwritable(path: PathName, error: OSError) -> InputError:
    if isinstance(error, PermissionError):
        reason = "you may not write there, or another program has it open."
    else:
        reason = f"cannot be written ({error.strerror})."
    return InputError(f"{path}: {reason} Close it if it is open, or choose another file.")


def write_atomically(path: PathName, content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves the old file as it was.

    Parameters
    ----------
    path
        The file, which keeps its permissions if it exists.
    content
        All that it is to hold.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_atomically(f"{folder}/plan.txt", b"12 beds")
    ...     os.listdir(folder)
    ['plan.txt']
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
