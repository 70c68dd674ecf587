"""Numba's cache is only a convenience, and other people's Numba code is left alone."""

import os
import resource
import subprocess
import sys

import pytest

KERNEL = """
import logging
from skinseg._jit import kernel

logging.basicConfig(level=logging.INFO)

@kernel
def answer(x):
    return x + {}

print(answer(40))
"""
JITCLASS = """
import numba

@numba.experimental.jitclass([("value", numba.int64)])
class Theirs:
    def __init__(self, value):
        self.value = value

print(Theirs(7).value)
"""


@pytest.fixture
def execute(tmp_path):
    def run(source=None, **options):
        if source:
            (tmp_path / "program.py").write_text(source)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "program.py"]
        result = subprocess.run(command, env=environment, capture_output=True, text=True, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout.split(), "Compiling" in result.stderr

    return run


def test_a_warm_cache_is_silent_and_jitclass_still_works(execute):
    assert execute(KERNEL.format(2) + JITCLASS) == (["42", "7"], True)
    assert execute() == (["42", "7"], False)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_cache_file_is_made_again(execute, tmp_path, suffix):
    execute(KERNEL.format(2))
    (damaged,) = tmp_path.rglob(f"*.{suffix}")
    damaged.write_bytes(b"")
    assert execute() == (["42"], True)
    assert execute() == (["42"], False)


def test_a_full_disk_costs_a_compilation_and_leaves_no_stale_code(execute, tmp_path):
    execute(KERNEL.format(2))
    index, code = (next(tmp_path.rglob(f"*.{suffix}")).stat().st_size for suffix in ("nbi", "nbc"))
    room = (index + code) // 2
    assert index < room < code

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert execute(KERNEL.format(20), preexec_fn=fill_the_disk) == (["60"], True)
    assert execute() == (["60"], True)
