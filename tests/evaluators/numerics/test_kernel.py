import importlib
import sys

import pytest

from capopt.evaluators.numerics import kernel

KERNEL = (
    "from capopt.evaluators.numerics.kernel import kernel\n{}\n@kernel\ndef value(x): return {}\n"
)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Import `outer.value` as a new process would, with its cache beside it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def forget():
        for name in ("outer", "inner"):
            sys.modules.pop(name, None)
            kernel._stamps.pop(name, None)
        importlib.invalidate_caches()

    def load():
        forget()
        return importlib.import_module("outer").value

    yield load
    forget()


@pytest.mark.parametrize(
    ("header", "body", "inner"),
    [
        ("import inner", "inner.value(x)", KERNEL.format("", "{}")),
        ("from inner import LIMIT", "LIMIT", "LIMIT = {}"),
    ],
    ids=["a kernel", "a constant"],
)
def test_a_cached_kernel_follows_a_change_in_what_it_imports(tmp_path, fresh, header, body, inner):
    (tmp_path / "outer.py").write_text(KERNEL.format(header, body))
    for value in (1, 22):
        (tmp_path / "inner.py").write_text(inner.format(value))
        assert fresh()(0) == value


def flip_machine_code(data):
    middle = len(data) // 3
    return (
        data[:middle]
        + bytes(255 - byte for byte in data[middle : middle + 40])
        + data[middle + 40 :]
    )


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: b"\0" * len(data), flip_machine_code],
    ids=["empty", "cut short", "zeros", "flipped"],
)
def test_a_damaged_cache_costs_one_recompilation(tmp_path, fresh, suffix, damage):
    (tmp_path / "outer.py").write_text(KERNEL.format("", "x + 1"))
    fresh()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        value = fresh()
        assert (value(1), sum(value.stats.cache_hits.values())) == (2, hits)


def test_the_code_of_another_signature_is_not_run(tmp_path, fresh):
    """Two processes that compile at once can each write the file that the other's index names."""
    (tmp_path / "outer.py").write_text(KERNEL.format("", "x + 1"))
    value = fresh()
    value(1), value(1.5)
    for_integers, for_reals = sorted(tmp_path.rglob("*.nbc"))
    for_reals.write_bytes(for_integers.read_bytes())
    value = fresh()
    assert (value(1.5), sum(value.stats.cache_hits.values())) == (2.5, 0)
