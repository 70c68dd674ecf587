"""Choosing the provider that runs the networks on a GPU, and checking that it does."""

import contextlib
import functools
import importlib.util
from typing import Any

import numpy as np

from skinseg.errors import SkinsegError, missing_extra

# Those of a user's own build of ONNX Runtime come first, since the user chose it.
_BUILT_IN = ("CUDAExecutionProvider", "DmlExecutionProvider", "CoreMLExecutionProvider")
_PLUG_IN = "WebGpuExecutionProvider"
_HEAVY_LAYERS = ("Conv", "MatMul", "Gemm")  # parts of their operators' names
_REMEDY = "Check the GPU's driver, or use `device=cpu`."


@functools.cache
def gpu_provider(runtime: Any) -> str:
    """Return the name of the first provider that runs a convolution on a GPU here."""
    if importlib.util.find_spec("onnx") is None:
        raise missing_extra("`device=gpu`", "gpu")
    if not hasattr(runtime.InferenceSession, "get_provider_graph_assignment_info"):
        raise SkinsegError(
            f"ONNX Runtime {runtime.__version__} cannot tell whether a GPU does the work. "
            "Upgrade it, or use `device=cpu`."
        )
    from skinseg.inference.float_graph import one_convolution

    providers = [name for name in _BUILT_IN if name in runtime.get_available_providers()]
    if importlib.util.find_spec("onnxruntime_ep_webgpu"):
        providers.append(_PLUG_IN)
    if not providers:
        raise missing_extra("`device=gpu`", "gpu")
    for name in providers:
        with contextlib.suppress(Exception):  # the runtime's errors share no closer base class
            options = runtime.SessionOptions()
            options.log_severity_level = 4
            session = gpu_session(runtime, name, one_convolution(), options, "a trial")
            session.run(None, {"x": np.ones((1, 1, 4, 4), np.float32)})
            return name
    raise SkinsegError(f"No GPU was found that {' or '.join(providers)} can use. {_REMEDY}")


def gpu_session(runtime: Any, provider: str, onnx: bytes, options: Any, name: str) -> Any:
    """Open a float graph. Raise an error if any of its heavy layers would run on the CPU."""
    options.add_session_config_entry("session.record_ep_graph_assignment_info", "1")
    options.enable_mem_pattern = False  # DirectML refuses it
    if provider == _PLUG_IN:
        options.add_provider_for_devices([_plug_in_device(runtime)], {})
    providers = None if provider == _PLUG_IN else [provider]
    session = runtime.InferenceSession(onnx, options, providers, enable_fallback=False)
    for part in session.get_provider_graph_assignment_info():
        operators = " ".join(node.op_type for node in part.get_nodes())
        if part.ep_name != provider and any(kind in operators for kind in _HEAVY_LAYERS):
            raise SkinsegError(f"{name}: {provider} leaves its layers to the CPU. {_REMEDY}")
    return session


def _plug_in_device(runtime: Any) -> Any:
    def devices() -> list[Any]:
        return [device for device in runtime.get_ep_devices() if device.ep_name == _PLUG_IN]

    if not devices():  # the host may have registered it
        plug_in = importlib.import_module("onnxruntime_ep_webgpu")
        runtime.register_execution_provider_library("skinseg-webgpu", plug_in.get_library_path())
    return devices()[0]
