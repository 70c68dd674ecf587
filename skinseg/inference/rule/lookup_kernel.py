"""The lookup as vector instructions for this processor. Little-endian only.

It is written for LLVM, Numba's compiler, which is ready in a tenth of the time that Numba takes.
"""

import ctypes

import numpy as np
from llvmlite import binding as llvm

from skinseg._types import Array

LANES = 32  # pixels at a time


def _vector(values: list[int]) -> str:
    return "<" + ", ".join(f"i32 {value}" for value in values) + ">"


_WORDS = f"<{LANES} x i32>"
_RGB, _RGB0, _BYTES = (f"<{count * LANES} x i8>" for count in (3, 4, 1))
_ZERO = 3 * LANES  # a shuffle counts on into its second vector
_PADDED = _vector([place for at in range(0, _ZERO, 3) for place in (at, at + 1, at + 2, _ZERO)])


def _read_word(lane: int) -> str:
    """An index read back from memory is quicker than one taken from a vector, or than a gather."""
    before = f"%words{lane}" if lane else "poison"
    return f"""
  %slot{lane} = getelementptr i32, ptr %slots, i64 {lane}
  %index{lane} = load volatile i32, ptr %slot{lane}
  %wide{lane} = zext i32 %index{lane} to i64
  %place{lane} = getelementptr i32, ptr %table, i64 %wide{lane}
  %word{lane} = load i32, ptr %place{lane}, align 1
  %words{lane + 1} = insertelement {_WORDS} {before}, i32 %word{lane}, i32 {lane}"""


_SOURCE = f"""
declare void @llvm.prefetch.p0(ptr, i32, i32, i32)

define void @look_up(ptr %table, ptr %pixels, ptr %mask, i64 %count) {{
start:
  %slots = alloca {_WORDS}, align 32
  br label %test
test:
  %done = phi i64 [0, %start], [%next, %step]
  %next = add i64 %done, {LANES}
  %fits = icmp ule i64 %next, %count
  br i1 %fits, label %step, label %end
step:
  %from = getelementptr [3 x i8], ptr %pixels, i64 %done
  ; Two cache lines of pixels to come. Asking for some past the end does no harm.
  %soon = getelementptr i8, ptr %from, i64 1024
  %later = getelementptr i8, ptr %soon, i64 48
  call void @llvm.prefetch.p0(ptr %soon, i32 0, i32 3, i32 1)
  call void @llvm.prefetch.p0(ptr %later, i32 0, i32 3, i32 1)
  %rgb = load {_RGB}, ptr %from, align 1
  %padded = shufflevector {_RGB} %rgb, {_RGB} zeroinitializer, <{4 * LANES} x i32> {_PADDED}
  %colours = bitcast {_RGB0} %padded to {_WORDS}
  %green_blue = lshr {_WORDS} %colours, {_vector([8] * LANES)}
  %red_band = and {_WORDS} %colours, {_vector([0xE0] * LANES)}
  %plane = shl {_WORDS} %red_band, {_vector([11] * LANES)}
  %indices = or {_WORDS} %plane, %green_blue
  store {_WORDS} %indices, ptr %slots, align 32
  {"".join(map(_read_word, range(LANES)))}
  %shifts = and {_WORDS} %colours, {_vector([31] * LANES)}
  %shifted = lshr {_WORDS} %words{LANES}, %shifts
  %bits = and {_WORDS} %shifted, {_vector([1] * LANES)}
  %found = trunc {_WORDS} %bits to {_BYTES}
  %to = getelementptr i8, ptr %mask, i64 %done
  store {_BYTES} %found, ptr %to, align 1
  br label %test
end:
  ret void
}}
"""
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64)


def arranged(bits: Array) -> Array:
    """The kernel's table: a plane for each 32 levels of red, so like colours share cache lines."""
    return np.ascontiguousarray(bits.view(np.uint32).reshape(1 << 16, 8).T)


class Kernel:
    def __init__(self, processor: str | None = None) -> None:
        """`processor` is one of LLVM's names, in place of this machine's."""
        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=processor or llvm.get_host_cpu_name(),
            features="" if processor else llvm.get_host_cpu_features().flatten(),
        )
        self._code = llvm.create_mcjit_compiler(llvm.parse_assembly(_SOURCE), machine)
        self._code.finalize_object()
        self._look_up = _SIGNATURE(self._code.get_function_address("look_up"))

    def look_up(self, table: Array, pixels: Array, mask: Array) -> int:
        """Fill all but the last few of `mask`, and return how many. All are contiguous."""
        assert (table.shape, pixels.size) == ((8, 1 << 16), 3 * mask.size)
        self._look_up(table.ctypes.data, pixels.ctypes.data, mask.ctypes.data, mask.size)
        return mask.size - mask.size % LANES
