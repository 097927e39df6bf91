"""A cache never fails a run or runs old code, and a host program keeps its settings."""

import os
import shutil
import subprocess
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace

import numba
import pytest

from inventory_tf import engines
from inventory_tf.errors import CacheFailed
from inventory_tf.runtime import kernel_cache, program_cache, startup
from tests.support import ROOT


def double(x):
    return 2 * x


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and tells whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        kernel_cache.keep(kernel := numba.njit(double))
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    "damage", [lambda b: b[:500], lambda b: b"", lambda b: b[:999] + bytes([b[999] ^ 1]) + b[1000:]]
)
def test_a_damaged_kernel_is_compiled_again(tmp_path, loads, damage):
    assert [loads(), loads()] == [False, True]
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [loads(), loads()] == [False, True]


def test_an_edit_to_an_inlined_function_retires_the_kernels(tmp_path, monkeypatch, loads):
    shutil.copytree(ROOT / "inventory_tf/engines", tmp_path / "engines", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(engines, "__file__", str(tmp_path / "engines/__init__.py"))
    assert [loads(), loads()] == [False, True]
    with (tmp_path / "engines/numba/access.py").open("a") as source:
        source.write("# edited")
    assert not loads() and len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_kernel_that_cannot_be_saved_still_runs(monkeypatch, loads):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert [loads(), loads()] == [False, False]


def test_numba_does_without_a_cache(monkeypatch, loads):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert [loads(), loads()] == [False, False]


def test_the_newest_programs_of_all_builds_are_kept_and_stale_folders_go(tmp_path):
    for age, name in enumerate(("a/new", "b/old", "stale/any")):
        build, program = name.split("/")
        (folder := tmp_path / f"xla-{build}").mkdir()
        (path := folder / f"xla_compile_cache_{program}").write_bytes(bytes(60))
        os.utime(path, (1000 - age, 1000 - age))
    os.utime(folder, (0, 0))
    (tmp_path / "xla-a/xla_compile_cache_gone").symlink_to(tmp_path / "nothing")  # listed, and then not found
    program_cache.trim(tmp_path, 100)
    assert {path.name for path in tmp_path.rglob("*") if path.exists()} == {"xla-a", "xla-b", "xla_compile_cache_new"}


def test_a_nearly_full_disk_gets_no_programs(tmp_path, monkeypatch):
    monkeypatch.setenv("INVENTORY_TF_CACHE", str(tmp_path))
    for free, used in ((10**10, True), (10**6, False)):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: SimpleNamespace(free=free))
        assert bool(program_cache.usable_folder()) == used


def test_a_full_cache_disk_is_not_taken_for_a_lack_of_memory(tmp_path, monkeypatch):
    startup.load()
    import tensorflow as tf

    monkeypatch.setattr(startup, "_cache", tmp_path / "xla-1")
    startup.blame_cache(tf.errors.ResourceExhaustedError(None, None, "OOM when allocating a tensor"))
    with pytest.raises(CacheFailed):
        startup.blame_cache(tf.errors.ResourceExhaustedError(None, None, f"{tmp_path}/xla-1/a; No space left"))


def test_a_windows_path_reaches_xla_without_backslashes():
    assert program_cache.flag(PureWindowsPath(r"C:\Users\Jo Ann\xla")).endswith('="C:/Users/Jo Ann/xla"')


def test_as_a_library_it_sets_only_what_speed_needs_and_leaves_a_file_of_flags_alone(tmp_path):
    script = """
import os, inventory_tf as itf
from inventory_tf.runtime import startup
before = dict(os.environ)
startup.load()
print(*sorted(name for name in os.environ if os.environ[name] != before.get(name)))
import sys; print("tensorflow" in sys.modules)
"""
    (flags := tmp_path / "flags").write_text("--xla_cpu_enable_fast_math=false")
    given = {"XLA_FLAGS": str(flags), "INVENTORY_TF_CACHE": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=given, cwd=ROOT, text=True)
    assert printed.split() == ["TF_CPU_ALLOCATOR_USE_BFC", "TF_CPU_BFC_MEM_LIMIT_IN_MB", "False"]


@pytest.mark.slow
def test_a_second_command_compiles_no_kernel(tmp_path):
    script = """
import sys, inventory_tf as itf
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    itf.orders("example:pumps", steps=5, out=sys.argv[1])
print(sorted({one.data["dispatcher"].__name__ for _, one in compiled.buffer}))
"""
    printed = [subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=ROOT, text=True) for _ in range(2)]
    assert printed[1].strip() == "[]"
