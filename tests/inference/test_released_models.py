import json
import shutil
import subprocess
import sys

import cv2
import numpy as np
import pytest
from helpers import ASTRONAUT, portrait, save

import skinseg
from skinseg.inference.model import load_model
from skinseg.inference.saving import save_model


@pytest.fixture
def format_one(released, tmp_path):
    for name in ("default.json", "default.onnx"):
        shutil.copy(released / "models" / name, tmp_path)
    return tmp_path / "default.json"


@pytest.mark.skipif(cv2.__version__ < "5", reason="the release itself needs OpenCV 5")
@pytest.mark.parametrize("size", [(96, 112), (700, 500), (2400, 2800)])
def test_a_format_1_model_gives_the_masks_that_it_gave(released, format_one, tmp_path, size):
    photo = save(tmp_path / "photo.bmp", portrait(*size))
    program = (
        "import sys, numpy, skinseg; assert skinseg.__file__.startswith(sys.argv[1]);"
        "numpy.save(sys.argv[3], skinseg.detect(sys.argv[2]))"
    )
    arguments = [sys.executable, "-c", program, released, photo, tmp_path / "then.npy"]
    subprocess.run(arguments, cwd=released, check=True)
    then = np.load(tmp_path / "then.npy")
    assert then.any()
    save_model(load_model(format_one), tmp_path / "again.json")
    for model, detail in ((format_one, "auto"), (tmp_path / "again.json", "high")):
        detector = skinseg.Detector(model, detail=detail)
        # Only a tie, which the last bit of a float decides, may fall the other way.
        np.testing.assert_allclose(
            detector.probability(photo)[detector.mask(photo) != then], 0.5, rtol=0, atol=1e-5
        )


def test_a_format_1_network_runs_on_this_opencv(format_one):
    assert skinseg.Detector(format_one).mask(ASTRONAUT)[110:135, 190:255].mean() > 0.9


def test_without_its_network_it_takes_todays_and_keeps_its_gamma(format_one):
    format_one.with_suffix(".onnx").unlink()
    format_one.write_text(json.dumps(json.loads(format_one.read_text()) | {"gamma": 3.0}))
    with pytest.warns(skinseg.SkinsegWarning, match="the network has changed"):
        mask = skinseg.Detector(format_one).mask(ASTRONAUT)
    np.testing.assert_array_equal(mask, skinseg.detect(ASTRONAUT, gamma=3.0))


def test_fine_tuning_it_starts_from_todays_network(format_one, run, dataset, tmp_path):
    pytest.importorskip("torch", reason="needs the refiner extra")
    output = tmp_path / "mine.json"
    result = run("train-refiner", dataset, "--model", format_one, "-o", output, "--steps", 2)
    assert "starts from the shipped one" in result.stderr
    assert load_model(output).refiner.settings == load_model().refiner.settings
