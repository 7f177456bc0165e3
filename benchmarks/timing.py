"""Timing work, weighing its memory, and setting both against T and a target."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from peer import ciw_seconds

import capopt
from capopt import Network

CIW_ARRIVALS = 200_000


class Row(NamedTuple):
    work: str
    measured: str
    ratio: str
    target: str
    met: bool


@cache
def peer_time() -> float:
    """T."""
    return ciw_seconds(capopt.example("geneva"), CIW_ARRIVALS)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def typical(work: Callable[[Network], object], networks: Iterable[Network]) -> float:
    """The median time on networks not seen before. The first only loads the compiled code."""
    return statistics.median([seconds(partial(work, network)) for network in networks][1:])


def python(*arguments: str, **options: object) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def alone(work: Callable[..., float], *arguments: str) -> tuple[float, float]:
    """What `work` returns in a process of its own, and that process's peak memory in MB."""
    script = (
        "import sys, speed, timing; "
        f"print(speed.{work.__name__}(*sys.argv[1:]), timing.peak_megabytes())"
    )
    result, memory = python("-c", script, *arguments, cwd=Path(__file__).parent).split()
    return float(result), float(memory)


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would include the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def shown(duration: float) -> str:
    return f"{duration:.3g} s" if duration >= 1 else f"{1000 * duration:.3g} ms"


def in_t(multiple: float) -> str:
    return f"{multiple:.2g} T" if multiple > 0.5 else f"T / {float(f'{1 / multiple:.2g}'):,g}"


def against_t(work: str, duration: float, most: float) -> Row:
    multiple = duration / peer_time()
    return Row(work, shown(duration), in_t(multiple), in_t(most), multiple <= most)


def within(row: Row, megabytes: float, most: int) -> Row:
    return row._replace(
        measured=f"{row.measured}, {megabytes:,.0f} MB",
        target=f"{row.target}, {most:,} MB",
        met=row.met and megabytes <= most,
    )
