"""Writing a benchmark's results into its page of the manual."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def fill(page: str, section: str, text: str) -> None:
    """Replace what stands between `<!-- section -->` and `<!-- end -->` in a page of docs/."""
    path, start, end = DOCS / page, f"<!-- {section} -->\n", "<!-- end -->"
    before, rest = path.read_text(encoding="utf-8").split(start)
    path.write_text(f"{before}{start}{text}\n{rest[rest.index(end) :]}", encoding="utf-8")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor()
    python = f"Python {platform.python_version()}"
    return f"{os.cpu_count()} cores ({processor}), {platform.system()}, {python}"
