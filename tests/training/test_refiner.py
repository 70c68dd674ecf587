import itertools

import numpy as np
import pytest
from helpers import make_dataset, portrait, save, scene

import skinseg
from skinseg.inference.model import load_model
from skinseg.inference.refiner.decision import _Bands
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.refiner.settings import Settings
from skinseg.inference.rule import tables
from skinseg.training.refiner import camera
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.examples import Source, prepare

EVIDENCE = tables.evidence(load_model(refiner=False))


@pytest.fixture
def torch():
    pytest.importorskip("onnx", reason="needs the refiner extra")
    return pytest.importorskip("torch", reason="needs the refiner extra")


@pytest.fixture(scope="module")
def cropper():
    examples = [prepare(*scene(seed), outline=scene(seed)[1]) for seed in range(3)]
    return Cropper([Source(examples, face_width=(25, 50), paste=0.5)], [scene(9)[0][:6]])


def test_labels_follow_the_crops(cropper, monkeypatch):
    monkeypatch.setattr(camera, "RECIPE", camera.RECIPE._replace(monochrome=0))
    random = np.random.default_rng(0)
    crops = zip(*(cropper.crop(64, random) for _ in range(200)), strict=True)
    rgb, skin, weight, _ = map(np.concatenate, crops)
    assert 0 <= min(skin.min(), weight.min()) <= max(skin.max(), weight.max()) <= 1.001
    redness = rgb[..., 0].astype(int) - rgb[..., 2]
    assert np.median(redness[skin > 0.9]) > 40 > 0 > np.median(redness[skin < 0.1])
    assert np.quantile(rgb[skin > 0.9].mean(axis=1), 0.03) < 80  # dark skin is made up


def test_a_crop_tells_the_size_of_its_people():
    rgb, skin = np.zeros((200, 200, 3), np.uint8), np.hypot(*np.indices((200, 200)) - 100) < 20
    cropper = Cropper([Source([prepare(rgb, skin, face_width=40)], face_width=(20, 60))])
    random = np.random.default_rng(0)
    crops = [cropper.crop(256, random) for _ in range(40)]
    ratios = [2 * np.sqrt(crop.skin.sum() / np.pi) / 2 ** crop.size.max() for crop in crops]
    assert np.median(ratios) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("side", "stride"), [(3, 1), (3, 2), (5, 1), (5, 2)])
def test_depthwise_gradients_equal_pytorchs(torch, side, stride):
    from skinseg.training.refiner.depthwise import depthwise

    torch.manual_seed(0)
    shapes = (2, 6, 8, 10), (6, 1, side, side), (6,)
    inputs = [torch.randn(shape, requires_grad=True) for shape in shapes]
    plain = torch.nn.functional.conv2d(*inputs, stride, side // 2, groups=6)
    ours, theirs = (
        torch.autograd.grad(y.square().sum(), inputs) for y in (depthwise(*inputs, stride), plain)
    )
    torch.testing.assert_close(ours, theirs, rtol=1e-4, atol=1e-3)


def steps_of(torch, cropper, checkpoint, fingerprint="same"):
    from skinseg.training.refiner.loop import Schedule, train
    from skinseg.training.refiner.network import ContextNetwork

    torch.manual_seed(0)
    network = ContextNetwork()
    options = {"seed": 0, "checkpoint": checkpoint, "fingerprint": fingerprint}
    return network, train(
        network, cropper, EVIDENCE, Schedule(4, 1e-3, 1e-3, ((64, 4),)), **options
    )


def test_a_resumed_run_equals_an_unbroken_one(torch, cropper, tmp_path, monkeypatch):
    from skinseg.training.refiner import loop
    from skinseg.training.refiner.export import to_onnx

    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 2)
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
    settings = Settings(working_pixels=512 * 384, closer_passes=1)
    features = torch.from_numpy(pixel_features(EVIDENCE, rgb))[None]
    for network in map(from_onnx, (to_onnx(trained), load_model().refiner.onnx)):
        with torch.no_grad():
            context = network.eval()(features).contiguous()
        grid = ContextModel(to_onnx(network), "", settings, EVIDENCE).grid(rgb, "low")
        np.testing.assert_allclose(grid[2:], context[0, 1:5], atol=2e-3)
        in_use = _Bands(rgb, grid, EVIDENCE, 4.0).log_odds(slice(0, 384), [slice(None)])
        np.testing.assert_allclose(
            in_use[1::2, ::2], pixel_log_odds(context, features, 1, 0)[0], atol=1e-2
        )


def test_storing_a_network_changes_it_by_rounding_alone(torch, cropper, tmp_path):
    from skinseg.training.refiner.export import from_onnx, to_onnx

    trained, steps = steps_of(torch, cropper, tmp_path / "checkpoint")
    list(steps)
    features = torch.from_numpy(pixel_features(EVIDENCE, portrait(128, 96)))[None]
    with torch.no_grad():
        before, after = trained.eval()(features), from_onnx(to_onnx(trained))(features)
    torch.testing.assert_close(after, before, rtol=0, atol=2e-3)


def test_training_from_the_shipped_weights_learns_new_skin(torch, run, tmp_path):
    green = make_dataset(tmp_path / "green", skin_colour=(70, 190, 80))
    save(tmp_path / "empty/wall.png", scene(9)[0][:6])
    output = tmp_path / "mine.json"
    run("train-refiner", green, "-o", output, "--steps", 80, "--backgrounds", tmp_path / "empty")
    rgb, skin = scene(7, skin_colour=(70, 190, 80))
    before, after = (skinseg.Detector(model).probability(rgb) for model in (None, output))
    assert np.abs(after - skin).mean() < 0.7 * np.abs(before - skin).mean()
    assert sorted(path.name for path in tmp_path.glob("mine*")) == ["mine.json", "mine.onnx"]
