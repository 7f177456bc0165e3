"""Running the examples of a page of the manual."""

import doctest
import re
import shlex
from pathlib import Path

BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_page(page, run, compare_output=True):
    """Write the page's files, and run its `python` and `console` blocks in order."""
    namespace = {"__name__": "__main__"}
    for file, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "console":
            _run_commands(code, run, compare_output)
        else:  # shell blocks install and measure; .ci/run and the benchmarks run those
            assert language in ("text", "sh", "powershell")


def shows(shown, printed):
    """Whether a page shows what was printed, to every digit. `...` stands for any text."""
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown or "...", printed, flags)


def _run_commands(block, run, compare_output):
    for entry in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "capopt"
        result = run(*arguments)
        fails = "Error:" in shown or "Infeasible" in shown
        assert (result.exit_code != 0) == fails, f"{command}\n{result.output}"
        printed = re.sub(r"Compiling.*\n", "", result.output)
        assert not compare_output or shows(shown, printed), f"{command}\n{printed}"
