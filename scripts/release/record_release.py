"""Record what a release does, for the tests in tests/released. Needs the `refiner` extra."""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from scripts.benchmarks.earlier_release import unpack
from scripts.model.shared_data import PROJECT

MASKING = """
import sys, cv2, numpy, PIL.Image, skinseg
photo, model, output, *cases = sys.argv[1:]
rgb, masks = numpy.array(PIL.Image.open(photo)), {}
for case in cases:
    width, height, detail = case.split()
    detector = skinseg.Detector(model, **({} if detail == "auto" else {"detail": detail}))
    size = int(width), int(height)
    masks[case] = detector.mask(cv2.resize(rgb, size, interpolation=cv2.INTER_LINEAR_EXACT))
numpy.savez_compressed(output, **masks)
"""
CASES = ["96 112 auto", "700 500 auto", "2400 2800 auto"]
DETAIL_CASES = ["400 448 low", "560 640 high"]


def small_model(document: dict[str, Any], folder: Path) -> Path:
    """Save the model with one convolution for a network: the mean evidence, and seeded noise."""
    weights = np.random.default_rng(0).normal(0, 0.05, (11, 4, 6, 6)).astype(np.float32)
    weights[[0, 5], 3] += 6 / 36  # skin, and skin nearby
    weights[6, 3] -= 4 / 36  # people are small, so that closer passes run
    planes = weights[: {1: 5, 2: 7}.get(document["version"], 11)]
    network = onnx.parser.parse_model("""
        <ir_version: 8, opset_import: ["": 17]>
        small (float[1, 4, height, width] features) => (float[1, planes, rows, columns] cells) {
            cells = Conv <kernel_shape=[6, 6], strides=[2, 2], pads=[2, 2, 2, 2]>
                (features, weights)
        }""")
    network.graph.initializer.append(onnx.numpy_helper.from_array(planes, "weights"))
    (folder / "small.onnx").write_bytes(data := network.SerializeToString())
    document["refiner"] |= {"file": "small.onnx", "sha256": hashlib.sha256(data).hexdigest()}
    (folder / "small.json").write_text(json.dumps(document))
    return folder / "small.json"


def record(release: Path, folder: Path) -> None:
    def run(*arguments: object) -> bytes:
        command = [sys.executable, *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(release)}
        return subprocess.check_output(command, cwd=release, env=environment)

    (folder / "surface.json").write_bytes(run(Path(__file__).with_name("surface.py")))
    model = Path(shutil.copy(release / "models/default.json", folder))
    document = json.loads(model.read_text())
    cases = CASES if document["version"] == 1 else CASES + DETAIL_CASES
    photo = PROJECT / "sample_images/grace_hopper.jpg"
    run("-c", MASKING, photo, small_model(document, folder), folder / "small.npz", *cases)
    if (large := release / "models/large.json").exists():
        shutil.copy(large, folder)
    if document["version"] > 1:  # its network is still in the package
        run("-c", MASKING, photo, release / "models/default.json", folder / "default.npz", *CASES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        record(unpack(Path(temporary), arguments.commit), arguments.folder.resolve())


if __name__ == "__main__":
    main()
