"""The GPU's graphs against the CPU's, and the real plug-in on Chromium's software driver."""

import glob
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from helpers import HOPPER, SKINSEG, portrait

from skinseg import Detector, SkinsegError
from skinseg.inference import gpu
from skinseg.inference.model import SHIPPED_FOLDER
from skinseg.inference.runtime import Graph, runtime

onnx = pytest.importorskip("onnx", reason="needs the gpu extra")
pytest.importorskip("onnxruntime_ep_webgpu", reason="needs the gpu extra")

from skinseg.inference.float_graph import in_floats, one_convolution  # noqa: E402

# One small pass, since a software driver is slow.
PROGRAM = """
import json, sys, cv2, skinseg
from skinseg.inference.refiner import pipeline
pipeline._settings_at = lambda detail, weights: weights.settings._replace(
    working_pixels=128 * 160, distant_weight=0, closer_passes=0, least_side=0
)
rgb = cv2.resize(cv2.imread(sys.argv[1])[60:380, 140:396, ::-1], (128, 160), interpolation=3)
detectors = [skinseg.Detector(sys.argv[2] or None, device=device) for device in ("gpu", "cpu")]
ours, cpus = (detector.analyse(rgb) for detector in detectors)
print(json.dumps({
    "provider": detectors[0].provider,
    "skin": cpus.mask.mean(),
    "overlap": (ours.mask & cpus.mask).sum() / (ours.mask | cpus.mask).sum(),
    "faces": [] if sys.argv[2] else [[face.box for face in one.faces] for one in (ours, cpus)],
}))
"""


def on_software_driver(model):
    if not (drivers := glob.glob("/usr/lib/chromium*/vk_swiftshader_icd.json")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs Debian's chromium")
    settings = {"ORT_WEBGPU_EP_ALLOW_SOFTWARE_ADAPTER": "1", "VK_ICD_FILENAMES": drivers[0]}
    # Chromium has its own Vulkan loader, and the system may have none.
    folders = os.environ.get("LD_LIBRARY_PATH"), os.path.dirname(drivers[0])
    settings["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, folders))
    command = [sys.executable, "-c", PROGRAM, HOPPER, model]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    result = json.loads(done.stdout)
    assert result["provider"] == "WebGpuExecutionProvider"
    assert result["skin"] > 0.1
    return result


@pytest.mark.slow
def test_the_plug_in_gives_the_mask_and_the_face_of_the_cpu():
    result = on_software_driver("")
    assert result["overlap"] >= 0.99
    ours, cpus = (boxes[0] for boxes in result["faces"])
    assert cv2.dnn.NMSBoxes([ours, cpus], [1, 1], 0, 0.99).size == 1


@pytest.mark.slow
def test_the_plug_in_gives_the_mask_of_the_large_model(encoder):
    assert on_software_driver("large")["overlap"] >= 0.99


@pytest.mark.parametrize("name", ["default", "format-2", "faces", "large", "encoder"])
def test_a_float_graph_has_no_integer_layer(name):
    graph = onnx.load_model_from_string(in_floats((SHIPPED_FOLDER / f"{name}.onnx").read_bytes()))
    operators = {node.op_type for node in graph.graph.node}
    assert not [one for one in operators if "Linear" in one or "Integer" in one]
    assert operators & {"Conv", "MatMul"}


def test_a_float_graph_differs_by_the_rounding_alone():
    data, pixels = (SHIPPED_FOLDER / "faces.onnx").read_bytes(), portrait(160, 192)[None]
    exact = Graph(in_floats(data), "floats").run([pixels.astype(np.float32)], 1)[0]
    rounded = Graph(data, "integers").run([pixels], 1)[0]
    assert np.abs(exact - rounded).mean() < 0.03 * rounded.std()


def test_a_provider_that_leaves_a_convolution_to_the_cpu_is_refused():
    def on_the_cpu(graph, options, providers, **others):
        return runtime().InferenceSession(graph, options, ["CPUExecutionProvider"], **others)

    build, options = SimpleNamespace(InferenceSession=on_the_cpu), runtime().SessionOptions()
    with pytest.raises(SkinsegError, match="CUDAExecutionProvider leaves its layers to the CPU"):
        gpu.gpu_session(build, "CUDAExecutionProvider", one_convolution(), options, "a.onnx")


def test_with_no_gpu_nothing_is_written(tmp_path):
    settings = {"VK_ICD_FILENAMES": str(tmp_path / "none.json"), "CUDA_VISIBLE_DEVICES": ""}
    command = [*SKINSEG, "detect", HOPPER, "-o", tmp_path, "--device", "gpu"]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    if sys.platform != "linux" and done.returncode == 0:
        pytest.skip("this system's GPU cannot be hidden")
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "No GPU was found" in done.stderr
    assert "--device cpu" in done.stderr


def test_threads_and_devices_are_checked():
    assert (Detector(threads=1).mask(portrait()) == Detector(threads=3).mask(portrait())).all()
    assert Detector().provider == "CPUExecutionProvider"
    for wrong in ({"threads": 0}, {"threads": 1.5}, {"device": "cuda"}):
        with pytest.raises(SkinsegError, match=f"{next(iter(wrong))} must be"):
            Detector(**wrong)
