"""The lookup as vector instructions for this processor. Little-endian only.

It is written for LLVM, Numba's compiler, which is ready in a tenth of the time that Numba takes.
"""

import ctypes

from llvmlite import binding as llvm

from skinseg._types import Array

LANES = 32  # pixels at a time


def _vector(values: list[int]) -> str:
    return "<" + ", ".join(f"i32 {value}" for value in values) + ">"


_WORDS, _POINTERS, _FLAGS = (f"<{LANES} x {kind}>" for kind in ("i32", "ptr", "i1"))
_RGB, _RGB0, _BYTES = (f"<{count * LANES} x i8>" for count in (3, 4, 1))
_GATHER = f"@llvm.masked.gather.v{LANES}i32.v{LANES}p0"
_ZERO = 3 * LANES  # a shuffle counts on into its second vector
_PADDED = _vector([place for at in range(0, _ZERO, 3) for place in (at, at + 1, at + 2, _ZERO)])
_EVERY_LANE = "<" + ", ".join(["i1 true"] * LANES) + ">"
_SOURCE = f"""
declare {_WORDS} {_GATHER}({_POINTERS}, i32, {_FLAGS}, {_WORDS})

define void @look_up(ptr %table, ptr %pixels, ptr %mask, i64 %count) {{
start:
  br label %test
test:
  %done = phi i64 [0, %start], [%next, %step]
  %next = add i64 %done, {LANES}
  %fits = icmp ule i64 %next, %count
  br i1 %fits, label %step, label %end
step:
  %from = getelementptr [3 x i8], ptr %pixels, i64 %done
  %rgb = load {_RGB}, ptr %from, align 1
  %padded = shufflevector {_RGB} %rgb, {_RGB} zeroinitializer, <{4 * LANES} x i32> {_PADDED}
  %colours = bitcast {_RGB0} %padded to {_WORDS}
  %indices = lshr {_WORDS} %colours, {_vector([5] * LANES)}
  %places = getelementptr i32, ptr %table, {_WORDS} %indices
  %words = call {_WORDS} {_GATHER}(
    {_POINTERS} %places, i32 1, {_FLAGS} {_EVERY_LANE}, {_WORDS} poison)
  %shifts = and {_WORDS} %colours, {_vector([31] * LANES)}
  %shifted = lshr {_WORDS} %words, %shifts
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

    def look_up(self, bits: Array, pixels: Array, mask: Array) -> int:
        """Fill all but the last few of `mask`, and return how many. All are contiguous uint8."""
        assert (bits.size, pixels.size) == (1 << 21, 3 * mask.size)
        self._look_up(bits.ctypes.data, pixels.ctypes.data, mask.ctypes.data, mask.size)
        return mask.size - mask.size % LANES
