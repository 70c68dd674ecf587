"""One way to compile kernels: lazily, cached where possible, and without the GIL."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums. Infinities and NaN keep their meaning.
_REORDER = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=_REORDER)(function)
    with contextlib.suppress(RuntimeError, OSError):  # nowhere writable to keep the cache
        # This is where `cache=True` puts Numba's own.
        compiled._cache = _OptionalCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


class _OptionalCache(FunctionCache):
    """Numba's cache, except that a damaged file or a full disk only costs a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # a damaged pickle can raise anything
            loaded = None
            self._drop_index()
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
        except Exception:
            # The index is written first, so it may now point to the code of an older version.
            self._drop_index()

    def _drop_index(self) -> None:
        with contextlib.suppress(OSError):
            os.unlink(self._cache_file._index_path)


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("skinseg").info(
        "Compiling numerical kernels for this machine. Later runs skip this wait."
    )
