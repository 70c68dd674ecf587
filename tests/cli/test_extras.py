"""Each command in a process that cannot import one package of an extra."""

import subprocess
import sys
import tomllib

import pytest
from helpers import PROJECT, tree

WITHOUT = """
import sys
sys.modules[sys.argv.pop(1)] = None
from skinseg.cli import main
main()
"""
CASES = [
    ("plot", "matplotlib", "plot -o model.png"),
    ("plot", "matplotlib", "tune . -o m.json --plot grid.png"),
    ("heif", "pillow_heif", "detect a.heic"),
    ("raw", "rawpy", "detect a.raf"),
    ("large", "huggingface_hub", "detect images/p0.png --model large"),
    ("large", "safetensors", "detect images/p0.png --model large"),
    ("video", "av", "video a.mov"),
    ("video", "av", "redact a.mov"),
    ("review", "starlette", "review . --no-browser"),
    ("review", "uvicorn", "review . --no-browser"),
    # The package is missed before the address is looked at.
    ("dask", "dask", "detect images --scheduler nowhere://"),
    ("dask", "distributed", "detect images/p0.png -o a.png --scheduler nowhere://"),
    ("gpu", "onnx", "detect images --device gpu"),
    ("gpu", "onnxruntime_ep_webgpu", "redact images --device gpu"),
    ("refiner", "torch", "train-refiner . -o m.json"),
    ("refiner", "onnx", "train-refiner . -o m.json"),
]


def test_every_extra_is_tried():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    assert {case[0] for case in CASES} == project["optional-dependencies"].keys() - {"test", "dev"}


@pytest.mark.parametrize(("extra", "package", "call"), CASES)
def test_a_missing_extra_names_its_install_command(dataset, extra, package, call):
    (dataset / "a.heic").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
    (dataset / "a.raf").write_bytes(b"FUJIFILMCCD-RAW 0201")
    before, command = tree(dataset), [sys.executable, "-c", WITHOUT, package, *call.split()]
    result = subprocess.run(command, cwd=dataset, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert line.startswith("Error: ")
    assert line.endswith(f'pip install ".[{extra}]"')
    assert tree(dataset) == before
