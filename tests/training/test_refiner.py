import dataclasses
import itertools

import numpy as np
import pytest
from helpers import make_dataset, portrait, save, scene

import skinseg
from skinseg.inference.model import load_model
from skinseg.inference.refiner.features import pixel_features
from skinseg.inference.refiner.passes import as_cells
from skinseg.inference.refiner.pixels import Pixels
from skinseg.inference.refiner.planes import Output
from skinseg.inference.rule import tables
from skinseg.inference.runtime import Graph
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


@pytest.mark.parametrize("hard", [False, True])
def test_labels_follow_the_crops(cropper, monkeypatch, hard):
    cropper = dataclasses.replace(cropper, hard=hard)
    monkeypatch.setattr(camera, "RECIPE", camera.RECIPE._replace(monochrome=0))
    random = np.random.default_rng(0)
    crops = zip(*(cropper.crop(64, random) for _ in range(200)), strict=True)
    rgb, skin, weight, *_ = map(np.concatenate, crops)
    assert 0 <= min(skin.min(), weight.min()) <= max(skin.max(), weight.max()) <= 1.001
    redness = rgb[..., 0].astype(int) - rgb[..., 2]
    assert np.median(redness[skin > 0.9]) > 40 > 0 > np.median(redness[skin < 0.1])
    assert np.quantile(rgb[skin > 0.9].mean(axis=1), 0.03) < 80  # dark skin is made up


def test_parts_follow_the_crops():
    rgb, skin = scene(0)
    parts = (skin * np.where(np.arange(skin.shape[1]) % 16 < 8, 1, 3)).astype(np.uint8)
    cropper = Cropper([Source([prepare(rgb, skin, parts=parts)], paste=0.5)], [scene(9)[0][:6]])
    random = np.random.default_rng(0)
    crops = [cropper.crop(64, random) for _ in range(100)]
    skin, parts = np.array([crop.skin for crop in crops]), np.array([crop.parts for crop in crops])
    assert set(np.unique(parts)) == {0, 1, 3}  # never a blend of two
    assert (parts[skin > 0.99] > 0).mean() > 0.99
    assert (parts[skin < 0.01] == 0).mean() > 0.99


def test_a_crop_tells_the_size_of_its_people():
    rgb, skin = np.zeros((200, 200, 3), np.uint8), np.hypot(*np.indices((200, 200)) - 100) < 20
    cropper = Cropper([Source([prepare(rgb, skin, face_width=40)], face_width=(20, 60))])
    random = np.random.default_rng(0)
    crops = [cropper.crop(256, random) for _ in range(40)]
    ratios = [2 * np.sqrt(crop.skin.sum() / np.pi) / 2 ** crop.size.max() for crop in crops]
    assert np.median(ratios) == pytest.approx(1, abs=0.03)


def test_the_network_trains_in_bfloat16_as_in_floats(torch):
    from skinseg.training.refiner.export import from_onnx

    network = from_onnx(load_model().refiner.onnx)
    features = torch.from_numpy(pixel_features(EVIDENCE, portrait(64, 64)))[None]
    gradients = []
    for halved in (False, True):
        with torch.autocast("cpu", torch.bfloat16, enabled=halved):
            loss = network(features).float().square().mean()
        gradients += torch.autograd.grad(loss, network.stem[1].conv.weight)
    assert torch.cosine_similarity(*(each.flatten() for each in gradients), dim=0) > 0.9


def steps_of(torch, cropper, checkpoint, fingerprint="same"):
    from skinseg.training.refiner.batches import CropBatches
    from skinseg.training.refiner.loop import Schedule, train
    from skinseg.training.refiner.loss import batch_loss
    from skinseg.training.refiner.network import SmallNetwork

    torch.manual_seed(0)
    network, batches = SmallNetwork(), CropBatches(cropper, EVIDENCE, ((64, 4),))
    options = {"checkpoint": checkpoint, "fingerprint": fingerprint}
    return network, train(network, batches.at, batch_loss, Schedule(4, 1e-3, 1e-3), **options)


def test_a_resumed_run_equals_an_unbroken_one(torch, cropper, tmp_path, monkeypatch):
    from skinseg.training.refiner import loop

    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 2)
    whole, steps = steps_of(torch, cropper, tmp_path / "whole")
    list(steps)
    list(itertools.islice(steps_of(torch, cropper, tmp_path / "broken")[1], 3))
    resumed, steps = steps_of(torch, cropper, tmp_path / "broken")
    assert [step for step, _ in steps] == [3, 4]
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), rtol=0, atol=0)
    with pytest.raises(skinseg.SkinsegError, match="other data or settings"):
        list(steps_of(torch, cropper, tmp_path / "whole", "changed")[1])


def test_the_exported_network_agrees_with_the_trained_one(torch, cropper, tmp_path):

    from skinseg.training.refiner.export import from_onnx, to_onnx
    from skinseg.training.refiner.network import pixel_log_odds

    trained, steps = steps_of(torch, cropper, tmp_path / "checkpoint")
    list(steps)
    rgb = portrait(512, 384)
    features = torch.from_numpy(pixel_features(EVIDENCE, rgb))[None]
    for network in (trained, from_onnx(load_model().refiner.onnx)):
        with torch.no_grad():
            output = network.eval()(features).contiguous()
        exact = pixel_log_odds(output, features, 1, 0)[0].numpy()
        stored = Graph(to_onnx(network, features), "").run([features.numpy()], 1)[0][0]
        cells = as_cells(stored, features[0].numpy(), with_parts=False)
        in_use = Pixels(rgb, cells, EVIDENCE, 4.0).log_odds()[1::2, ::2]
        # Eight bits are a step of 0.4% of each layer's range, in some fifty layers.
        assert np.abs(in_use - exact).mean() < 0.04 * exact.std()
    parts = output[0, Output.PARTS].numpy()
    assert np.abs(stored[Output.PARTS] - parts).mean() <= 0.04 * parts.std()


def test_storing_a_network_changes_it_by_rounding_alone(torch):
    from skinseg.training.refiner.export import from_onnx, to_onnx

    network = from_onnx(load_model().refiner.onnx)
    features = torch.from_numpy(pixel_features(EVIDENCE, portrait(256, 192)))[None]
    with torch.no_grad():
        before, after = network(features), from_onnx(to_onnx(network, features))(features)
    assert (after - before).abs().mean() < 0.01 * before.std()


def test_making_up_for_rounding_beats_rounding_each_weight_alone(torch):
    from skinseg.training.refiner.quantisation import quantised

    torch.manual_seed(0)
    conv = torch.nn.Conv2d(24, 16, 1)
    sample = torch.nn.functional.conv2d(torch.rand(2, 5, 30, 30), torch.randn(24, 5, 1, 1))
    with torch.no_grad():
        filters = quantised(conv, conv.weight, conv.bias, sample)
        steps = filters.steps.view(-1, 1, 1, 1)
        ours, plain = (
            (torch.nn.functional.conv2d(sample, *terms) - conv(sample)).square().mean()
            for terms in (
                (filters.weight, filters.bias),
                ((conv.weight / steps).round() * steps, conv.bias),
            )
        )
    assert ours < plain / 10
    assert 2 * 255 * filters.integers.abs().max() < 2**15  # what AVX2 adds in 16 bits


def test_training_from_the_shipped_weights_learns_new_skin(torch, run, tmp_path):
    green = make_dataset(tmp_path / "green", skin_colour=(70, 190, 80))
    save(tmp_path / "empty/wall.png", scene(9)[0][:6])
    output = tmp_path / "mine.json"
    run("train-refiner", green, "-o", output, "--steps", 80, "--backgrounds", tmp_path / "empty")
    rgb, skin = scene(7, skin_colour=(70, 190, 80))
    before, after = (skinseg.Detector(model).probability(rgb) for model in (None, output))
    assert np.abs(after - skin).mean() < 0.7 * np.abs(before - skin).mean()
    assert sorted(path.name for path in tmp_path.glob("mine*")) == ["mine.json", "mine.onnx"]


@pytest.mark.slow
def test_the_large_models_head_learns_new_skin(torch, encoder, run, tmp_path):
    from skinseg.inference.runtime import Graph
    from skinseg.training.refiner.head import head_from_onnx

    green = make_dataset(tmp_path / "green", skin_colour=(70, 190, 80))
    output = tmp_path / "mine.json"
    run("train-refiner", green, "--model", "large", "-o", output, "--steps", 60)
    rgb, skin = scene(7, skin_colour=(70, 190, 80))
    before, after = (skinseg.Detector(model).probability(rgb) for model in ("large", output))
    assert np.abs(after - skin).mean() < 0.7 * np.abs(before - skin).mean()

    stored = load_model(output).refiner.onnx
    assert str(tmp_path.parent).encode() not in stored
    assert b"site-packages" not in stored
    torch.manual_seed(0)
    inputs = [torch.randn(1, *shape) for shape in ((4, 96, 32), (6, 2, 1152), (7, 48, 16))]
    expected = head_from_onnx(stored)(*inputs).detach()
    found = Graph(stored, "").run([planes.numpy() for planes in inputs], 1)[0]
    np.testing.assert_allclose(found, expected, atol=1e-3)
