"""Running a refiner's graph in ONNX Runtime."""

import contextlib
import functools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from skinseg._parallel import address_space_is_limited
from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.inference.forking import no_forks, release_before_forks

_MOST_THREADS = 4  # the layers are too small to keep more busy
_FATAL_ONLY = 4  # a level of logging; errors also come as exceptions
_NO_TELEMETRY = "ORT_DISABLE_TELEMETRY"  # read at the import
_REMEDY = "Train the model again with train-refiner, or pass --no-refine."


@functools.cache
def runtime() -> Any:
    """ONNX Runtime, without the usage reports that its official builds send."""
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
            f"ONNX Runtime, which runs the refiner, cannot be loaded ({error}). "
            "Run: pip install --force-reinstall onnxruntime. Or pass --no-refine."
        ) from error
    finally:
        if ours:
            os.environ.pop(_NO_TELEMETRY, None)
    return onnxruntime


class Network:
    def __init__(self, onnx: bytes, planes: int, name: str) -> None:
        """The graph must give at least `planes` planes. `name` is for errors."""
        self._onnx, self._planes, self._name = onnx, planes, name
        self._sessions: dict[int, Any] = {}  # by number of threads; callers may share one

    def run(self, features: Array, threads: int) -> Array:
        """Map 4×H×W features to planes×H/2×W/2."""
        session = self.session(threads)
        with self._plain_errors():
            inputs = {session.get_inputs()[0].name: features[None]}
            context = np.asarray(session.run(None, inputs)[0])
        expected = (1, self._planes, features.shape[1] // 2, features.shape[2] // 2)
        if context.ndim != 4 or (context := context[:, : self._planes]).shape != expected:
            raise SkinsegError(
                f"{self._name}: this network gives the shape {context.shape}, "
                f"where a refiner gives {expected}. {_REMEDY}"
            )
        planes: Array = context[0].astype(np.float32, copy=False)
        if not np.isfinite(planes).all():
            raise SkinsegError(f"{self._name}: this network's results are not numbers. {_REMEDY}")
        return planes

    def session(self, threads: int) -> Any:
        # The runtime hangs if only some of its threads can start.
        threads = 1 if address_space_is_limited() else min(threads, _MOST_THREADS)
        if (session := self._sessions.get(threads)) is None:
            with no_forks, self._plain_errors():
                if (session := self._sessions.get(threads)) is None:
                    session = self._sessions[threads] = self._open(threads)
                    release_before_forks(self, session if threads > 1 else None)
        return session

    def release_threads(self) -> None:
        self._sessions = {1: self._sessions[1]} if 1 in self._sessions else {}

    def _open(self, threads: int) -> Any:
        options = runtime().SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads, _FATAL_ONLY
        # Idle threads would otherwise spin on the cores that the next steps need.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        return runtime().InferenceSession(
            self._onnx, options, ["CPUExecutionProvider"], enable_fallback=False
        )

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
                f"{self._name}: ONNX Runtime {runtime().__version__} cannot run this network. "
                + _REMEDY
            ) from error
