import itertools

import numpy as np
import pytest
from helpers import make_dataset, portrait, save, scene

import skinseg
from skinseg.inference.model import load_model
from skinseg.inference.refiner.context import working_size
from skinseg.inference.refiner.decision import _Bands
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.rule import tables
from skinseg.inference.rule.grid import read_ternary
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.examples import Source, prepare

EVIDENCE = tables.evidence(load_model(refiner=False))


@pytest.fixture
def torch():
    pytest.importorskip("onnx", reason="needs the refiner extra")
    return pytest.importorskip("torch", reason="needs the refiner extra")


@pytest.fixture(scope="module")
def cropper():
    examples = [prepare(*scene(seed), EVIDENCE) for seed in range(3)]
    return Cropper([Source(examples, zoom=(0.8, 1.6), paste=0.5)])


def test_labels_follow_the_crops(cropper):
    random = np.random.default_rng(0)
    crops = zip(*(cropper.crop(64, random) for _ in range(200)), strict=True)
    rgb, skin, trust = map(np.concatenate, crops)
    assert 0 <= min(skin.min(), trust.min()) <= max(skin.max(), trust.max()) <= 1.001
    redness = rgb[..., 0].astype(int) - rgb[..., 2]
    assert np.median(redness[skin > 0.9]) > 40 > 0 > np.median(redness[skin < 0.1])
    assert np.quantile(rgb[skin > 0.9].mean(axis=1), 0.03) < 80  # dark skin is made up


def test_bystanders_are_not_taught_as_background():
    rgb, skin = np.full((200, 200, 3), (90, 110, 150), np.uint8), np.zeros((200, 200), bool)
    skin[20:60, 90:110] = True
    rgb[skin] = rgb[30:40, 10:20] = rgb[120:, 150:] = (200, 140, 110)
    assert read_ternary(EVIDENCE, rgb)[35, 15] > 0
    trust = prepare(rgb, skin, EVIDENCE, one_person=True).planes[..., 1]
    assert (trust[35, 15], trust[160, 170], trust[40, 100]) == (0, 255, 255)


def steps_of(torch, cropper, checkpoint, recipe="same"):
    from skinseg.training.refiner.loop import train
    from skinseg.training.refiner.network import ContextNetwork

    torch.manual_seed(0)
    network = ContextNetwork()
    options = {"steps": 4, "tuning": False, "seed": 0, "checkpoint": checkpoint, "recipe": recipe}
    return network, train(network, cropper, EVIDENCE, **options)


def test_a_resumed_run_equals_an_unbroken_one(torch, cropper, tmp_path, monkeypatch):
    from skinseg.training.refiner import loop
    from skinseg.training.refiner.export import to_onnx

    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 2)
    monkeypatch.setattr(loop, "_BATCHES", [(64, 4)])
    whole, steps = steps_of(torch, cropper, tmp_path / "whole")
    list(steps)
    list(itertools.islice(steps_of(torch, cropper, tmp_path / "broken")[1], 3))
    resumed, steps = steps_of(torch, cropper, tmp_path / "broken")
    assert [step for step, _ in steps] == [3, 4]
    assert to_onnx(resumed) == to_onnx(whole)
    with pytest.raises(skinseg.SkinsegError, match="other data or settings"):
        list(steps_of(torch, cropper, tmp_path / "whole", "changed")[1])


def test_the_exported_network_agrees_with_the_trained_one(torch, cropper, tmp_path):
    from skinseg.inference.refiner.context import ContextModel
    from skinseg.training.refiner.export import from_onnx, to_onnx
    from skinseg.training.refiner.network import pixel_log_odds

    trained, steps = steps_of(torch, cropper, tmp_path / "checkpoint")
    list(steps)
    rgb = portrait(512, 384)
    assert working_size(384, 512) == (512, 384)
    features = torch.from_numpy(pixel_features(EVIDENCE, rgb))[None]
    for network in (trained, from_onnx(load_model().refiner.onnx)):
        with torch.no_grad():
            context = network.eval()(features).contiguous()
        grid = ContextModel(to_onnx(network), EVIDENCE).grid(rgb)
        np.testing.assert_allclose(grid[2:], context[0, 1:], atol=2e-3)
        grid[0] = context[0, 0].numpy()  # training looks from one distance only
        in_use = _Bands(rgb, grid, EVIDENCE, 4.0).log_odds(slice(0, 384), [slice(None)])
        np.testing.assert_allclose(
            in_use[1::2, ::2], pixel_log_odds(context, features, 1, 0)[0], atol=1e-2
        )


def test_training_from_the_shipped_weights_learns_new_skin(torch, run, tmp_path):
    green = make_dataset(tmp_path / "green", skin_colour=(70, 190, 80))
    save(tmp_path / "empty/wall.png", scene(9)[0][:6])
    output = tmp_path / "mine.json"
    run("train-refiner", green, "-o", output, "--steps", 80, "--backgrounds", tmp_path / "empty")
    rgb, skin = scene(7, skin_colour=(70, 190, 80))
    before, after = (skinseg.Detector(model).probability(rgb) for model in (None, output))
    assert np.abs(after - skin).mean() < 0.7 * np.abs(before - skin).mean()
    assert sorted(path.name for path in tmp_path.glob("mine*")) == ["mine.json", "mine.onnx"]
