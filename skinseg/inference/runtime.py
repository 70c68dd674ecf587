"""Running any of our networks in ONNX Runtime, with plain errors."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from skinseg._parallel import address_space_is_limited
from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.inference.forking import no_forks, release_before_forks
from skinseg.inference.gpu import gpu_provider, gpu_session

_MOST_THREADS = 4  # the layers are too small to keep more busy
_FATAL_ONLY = 4  # a level of logging; errors also come as exceptions
_NO_TELEMETRY = "ORT_DISABLE_TELEMETRY"  # read at the import
_REINSTALL = "Install skinseg again."
_CPU = "CPUExecutionProvider"
_gpu_in_use = threading.Lock()  # not every provider can run two graphs at once


@functools.cache
def runtime() -> Any:
    """ONNX Runtime, without the usage reports that its official builds send."""
    is_hosts = "onnxruntime" in sys.modules  # its settings are then the host's own
    if ours := _NO_TELEMETRY not in os.environ:
        os.environ[_NO_TELEMETRY] = "1"
    try:
        import onnxruntime
    except ImportError as error:
        if isinstance(cause := error.__cause__ or error.__context__, KeyboardInterrupt):
            raise cause from None
        if isinstance(cause, MemoryError) or "failed to map segment" in str(error):
            raise MemoryError from error
        raise SkinsegError(
            f"ONNX Runtime, which runs the networks, cannot be loaded ({error}). "
            "Run: pip install --force-reinstall onnxruntime. Or, for masks, pass `refine=False`."
        ) from error
    finally:
        if ours:
            os.environ.pop(_NO_TELEMETRY, None)
    if not is_hosts:  # the older Windows builds ignore the variable
        onnxruntime.disable_telemetry_events()
    return onnxruntime


def provider_of(device: str) -> str:
    """Return ONNX Runtime's name for what runs the networks. With no GPU, "gpu" is an error."""
    return gpu_provider(runtime()) if device == "gpu" else _CPU


class Graph:
    """An ONNX graph. It can be shared between threads, and on the CPU it survives a fork."""

    def __init__(
        self,
        onnx: bytes,
        name: str,
        weights: Mapping[str, Array] | None = None,
        remedy: str = _REINSTALL,
        device: str = "cpu",
    ) -> None:
        """`weights` are those that the graph names but does not hold. The rest is for errors."""
        self._onnx, self._weights, self.name, self.remedy = onnx, weights, name, remedy
        self._on_gpu = device == "gpu"
        self._sessions: dict[int, Any] = {}  # by number of threads

    def run(self, inputs: Sequence[Array], threads: int) -> list[Array]:
        """Return the graph's outputs for `inputs`. Both are in the graph's own order."""
        with _gpu_in_use if self._on_gpu else contextlib.nullcontext(), self._plain_errors():
            session = self._session(1 if self._on_gpu else threads)
            if self._on_gpu:
                inputs = [one.astype(np.float32, copy=False) for one in inputs]
            names = [argument.name for argument in session.get_inputs()]
            return list(map(np.asarray, session.run(None, dict(zip(names, inputs, strict=True)))))

    def _session(self, threads: int) -> Any:
        # The runtime hangs if only some of its threads can start.
        threads = 1 if address_space_is_limited() else min(threads, _MOST_THREADS)
        if (session := self._sessions.get(threads)) is None:
            with no_forks:
                if (session := self._sessions.get(threads)) is None:
                    session = self._sessions[threads] = self._open(threads)
                    release_before_forks(self, session if threads > 1 else None)
        return session

    def release_threads(self) -> None:
        """Close the sessions that own threads. The next run opens one again."""
        self._sessions = {1: self._sessions[1]} if 1 in self._sessions else {}

    def _open(self, threads: int) -> Any:
        options = runtime().SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads, _FATAL_ONLY
        # Idle threads would otherwise spin on the cores that the next steps need.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        if self._weights:
            values = list(map(runtime().OrtValue.ortvalue_from_numpy, self._weights.values()))
            options.add_external_initializers(list(self._weights), values)
        if not self._on_gpu:
            return runtime().InferenceSession(self._onnx, options, [_CPU], enable_fallback=False)
        provider = provider_of("gpu")
        from skinseg.inference.float_graph import in_floats

        return gpu_session(runtime(), provider, in_floats(self._onnx), options, self.name)

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (SkinsegError, MemoryError):
            raise
        except Exception as error:  # the runtime's errors share no closer base class
            if "alloc" in str(error).lower():
                raise MemoryError from error
            raise SkinsegError(
                f"{self.name}: ONNX Runtime {runtime().__version__} cannot run this network. "
                + ("Use `device=cpu`." if self._on_gpu else self.remedy)
            ) from error
