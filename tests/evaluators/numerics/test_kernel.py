import os
import subprocess
import sys

KERNEL = (
    "from capopt.evaluators.numerics.kernel import kernel\n{}\n@kernel\ndef value(): return {}\n"
)


def test_a_cached_kernel_follows_a_change_in_the_kernel_that_it_calls(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format("import inner", "inner.value()"))
    for value in (1, 22):
        (tmp_path / "inner.py").write_text(KERNEL.format("", value))
        command = [sys.executable, "-c", "import outer; print(outer.value())"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        assert int(subprocess.check_output(command, cwd=tmp_path, env=env)) == value
