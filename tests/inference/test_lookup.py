import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding as llvm

from skinseg.inference.rule import lookup
from skinseg.inference.rule.lookup_kernel import LANES, Kernel, arranged

BITS = np.random.default_rng(0).integers(256, size=1 << 21, dtype=np.uint8)


def plain_indexing(rgb):
    index = rgb @ [1, 1 << 8, 1 << 16]
    return BITS[index // 8] >> index % 8 & 1


def noise(*shape):
    return np.random.default_rng(shape).integers(256, size=(*shape, 3), dtype=np.uint8)


@given(st.sampled_from([1, 3, 1025]), st.integers(1, 700), st.booleans(), st.integers(1, 3))
def test_lookups_match_plain_indexing(height, width, compiled, threads):
    rgb = noise(height, width)
    found = lookup.Lookup(BITS).mask(rgb, compiled=compiled, threads=threads)
    np.testing.assert_array_equal(found, plain_indexing(rgb))


@pytest.mark.parametrize("compiled", [False, True])
def test_a_strided_view_is_read_as_it_looks(compiled):
    rgb = noise(40, 90)[::-1, ::2, ::-1]
    found = lookup.Lookup(BITS).mask(rgb, compiled=compiled, threads=1)
    np.testing.assert_array_equal(found, plain_indexing(rgb))


@pytest.mark.parametrize("processor", [None, "generic"])
def test_the_kernel_decides_every_colour(processor):
    colours = np.arange(1 << 24, dtype="<u4").view(np.uint8).reshape(-1, 4)[:, :3].copy()
    mask = np.empty(len(colours), np.uint8)
    assert Kernel(processor).look_up(arranged(BITS), colours, mask) == len(colours)
    np.testing.assert_array_equal(mask, np.unpackbits(BITS, bitorder="little"))


def test_the_kernel_writes_nothing_beyond_what_it_reports():
    kernel, table = Kernel(), arranged(BITS)
    for count in range(3 * LANES):
        pixels, mask = noise(count), np.full(count + LANES, 7, np.uint8)
        done = kernel.look_up(table, pixels, mask[:count])
        assert count - LANES < done <= count
        np.testing.assert_array_equal(mask[:done], plain_indexing(pixels[:done]))
        assert (mask[done:] == 7).all()


def test_a_system_that_forbids_compiling_gets_the_same_mask(monkeypatch):
    def refuse():
        raise PermissionError("cannot allocate executable memory")

    monkeypatch.setattr(llvm, "check_jit_execution", refuse)
    monkeypatch.setattr(lookup, "_kernel", lookup._kernel.__wrapped__)
    assert lookup._kernel() is None
    rgb = noise(30, 50)
    found = lookup.Lookup(BITS).mask(rgb, compiled=True, threads=1)
    np.testing.assert_array_equal(found, plain_indexing(rgb))
