"""The model files of each release give the masks that they gave."""

import hashlib
import json

import cv2
import numpy as np
import pytest
from helpers import ASTRONAUT, HOPPER, RELEASED, pixels

import skinseg
from skinseg.inference.model import FORMAT_2, load_model
from skinseg.inference.saving import save_model

SMALL = RELEASED / "format-1/small.json"


def recorded(name):
    """Each recorded case of a model: its file, the photo's size, the detail, and the mask."""
    masks = np.load(RELEASED / f"{name}.npz")
    return [
        pytest.param(RELEASED / f"{name}.json", *case.split(), masks[case], id=f"{name} {case}")
        for case in masks.files
    ]


def photo(width, height):
    size = int(width), int(height)
    return cv2.resize(pixels(HOPPER), size, interpolation=cv2.INTER_LINEAR_EXACT)


CASE = ("model", "width", "height", "detail", "then")


@pytest.mark.parametrize(CASE, [one for n in "123" for one in recorded(f"format-{n}/small")])
def test_the_pipeline_gives_the_masks_that_it_gave(tmp_path, model, width, height, detail, then):
    assert 0.02 < then.mean() < 0.5
    save_model(load_model(model), tmp_path / "again.json")
    # A format 1 model has one level of detail.
    for path, level in (
        (model, detail),
        (tmp_path / "again.json", "high" if model == SMALL else detail),
    ):
        probability = skinseg.Detector(path, detail=level).probability(photo(width, height))
        differs = (probability > 0.5) != then
        assert differs.sum() < 0.015 * then.sum()
        # The masks were recorded with OpenCV 5, and 4 rounds differently. With 5, only ties differ.
        if cv2.__version__ >= "5":
            np.testing.assert_allclose(probability[differs], 0.5, rtol=0, atol=1e-5)


@pytest.mark.parametrize(CASE, recorded("format-2/default") + recorded("format-3/default"))
def test_a_shipped_model_without_its_network_still_finds_it(model, width, height, detail, then):
    now = skinseg.Detector(model, detail=detail).mask(photo(width, height))
    # The 8-bit network magnifies the last bits in which libraries and processors differ.
    assert (now != then).sum() < 0.015 * then.sum()


@pytest.mark.parametrize("name", ["format-2/default", "format-3/default", "format-3/large"])
def test_each_released_network_is_still_in_the_package(name):
    path = RELEASED / f"{name}.json"
    then, now = json.loads(path.read_text())["refiner"], load_model(path).refiner
    assert hashlib.sha256(now.onnx).hexdigest() == then["sha256"]
    assert (now.scale, now.shift) == (then["scale"], then["shift"])


def test_a_format_1_model_without_its_network_takes_the_next_and_keeps_its_gamma(tmp_path):
    document = json.loads((RELEASED / "format-1/default.json").read_text())
    (model := tmp_path / "old.json").write_text(json.dumps(document | {"gamma": 3.0}))
    with pytest.warns(skinseg.SkinsegWarning, match="the network has changed"):
        mask = skinseg.Detector(model).mask(ASTRONAUT)
    np.testing.assert_array_equal(mask, skinseg.Detector(FORMAT_2, gamma=3.0).mask(ASTRONAUT))


def test_fine_tuning_a_format_1_model_starts_from_the_shipped_network(run, dataset, tmp_path):
    pytest.importorskip("torch", reason="needs the refiner extra")
    output = tmp_path / "mine.json"
    result = run("train-refiner", dataset, "--model", SMALL, "-o", output, "--steps", 2)
    assert "starts from the shipped one" in result.stderr
    assert load_model(output).refiner.settings == load_model().refiner.settings


def test_fine_tuning_a_format_3_model_continues_its_own_network(run, dataset, tmp_path):
    pytest.importorskip("torch", reason="needs the refiner extra")
    old, output = RELEASED / "format-3/default.json", tmp_path / "mine.json"
    result = run("train-refiner", dataset, "--model", old, "-o", output, "--steps", 2)
    assert "starts from the shipped one" not in result.stderr
    tuned, own, shipped = (first_filters(path) for path in (output, old, None))
    assert np.abs(tuned - own).mean() < np.abs(tuned - shipped).mean() / 2


def first_filters(model):
    from skinseg.training.refiner.export import from_onnx

    return from_onnx(load_model(model).refiner.onnx).stem[0].folded()[0].detach().numpy()
