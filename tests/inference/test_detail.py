from dataclasses import replace

import cv2
import numpy as np
import pytest
from helpers import ASTRONAUT, pixels, portrait
from hypothesis import given
from hypothesis import strategies as st

import skinseg
from skinseg.inference.model import FORMAT_2, load_model
from skinseg.inference.refiner import sizes
from skinseg.inference.refiner.network import UNet
from skinseg.inference.refiner.planes import USUAL_SIZE, WITH_PARTS, Output
from skinseg.inference.saving import save_model


@pytest.fixture
def passes(monkeypatch):
    """The pixels of each run of the network."""
    areas, run = [], UNet.run

    def counted(self, rgb, features, threads):
        areas.append(features[0].size)
        return run(self, rgb, features, threads)

    monkeypatch.setattr(UNet, "run", counted)
    return areas


@given(st.integers(1, 40), st.integers(1, 40))
def test_tiles_of_one_size_share_out_every_cell_smoothly(rows, columns):
    total, shapes = np.zeros((16 * rows, 16 * columns)), set()
    for tile in sizes.tiles(*total.shape):
        share = np.zeros_like(total)
        share[tile.cells] = tile.share
        assert max(np.abs(np.diff(share, axis=axis)).max() for axis in (0, 1)) < 0.1
        total += share
        shapes.add(tile.share.shape)
    np.testing.assert_allclose(total, 1, rtol=1e-5)
    ((height, width),) = shapes
    assert height % 16 == width % 16 == 0


def test_an_ordinary_photo_costs_little_more_than_one_pass(passes):
    photo = portrait(2000, 2400)
    skinseg.detect(photo, detail="low")
    (one,) = passes
    passes.clear()
    skinseg.detect(photo)
    assert sum(passes) < 1.4 * one


@pytest.mark.parametrize("model", [FORMAT_2, None], ids=["format 2", "default"])
def test_auto_finds_a_few_small_people_without_tiling_the_rest(passes, model):
    person = cv2.resize(pixels(ASTRONAUT), (256, 256), interpolation=cv2.INTER_AREA)
    photo, expected = np.full((1800, 2400, 3), (90, 120, 100), "u1"), np.zeros((1800, 2400), bool)
    for top, left in ((100, 200), (1300, 1900)):
        photo[top : top + 256, left : left + 256] = person
        expected[top : top + 256, left : left + 256] = skinseg.Detector(model).mask(person)
    costs = {}
    for detail in ("auto", "high"):
        passes.clear()
        mask = skinseg.Detector(model, detail=detail).mask(photo)
        assert (mask & expected).sum() / (mask | expected).sum() > 0.8
        assert max(passes) < 500**2  # memory is bounded
        costs[detail] = sum(passes)
    assert costs["auto"] < costs["high"] / 3


def test_high_detail_keeps_a_close_up_whole(monkeypatch):
    """The stand-in knows a reddish disc only if it sees all of it, which no tile does."""

    def run(self, rgb, features, threads):
        disc = rgb[::2, ::2, 0] > rgb[::2, ::2, 2]
        output = np.zeros((WITH_PARTS, *disc.shape), np.float32)
        whole = disc.sum() == disc[1:-1, 1:-1].sum()
        output[Output.LOG_ODDS] = np.where(disc, 4 if whole else -30, -9)
        output[Output.NEARBY] = np.where(cv2.dilate(disc.view("u1"), np.ones((7, 7))), 9, -9)
        output[Output.SIZE] = np.log2(2 * np.sqrt(disc.sum() + 1)) - USUAL_SIZE
        output[Output.FACIAL_FEATURES] = -9
        return output

    monkeypatch.setattr(UNet, "run", run)
    disc = np.hypot(*np.indices((1700, 1500)) - 750) < 600
    photo = np.where(disc[..., None], np.uint8([200, 140, 110]), np.uint8([60, 90, 140]))
    mask = skinseg.detect(photo, detail="high")
    assert (mask & disc).sum() / (mask | disc).sum() > 0.95


def test_an_unknown_detail_is_refused():
    with pytest.raises(skinseg.SkinsegError, match="low, auto, high"):
        skinseg.Detector(detail="best")


def graph_of(operator, **attributes):
    onnx = pytest.importorskip("onnx", reason="needs the refiner extra")
    ends = [[onnx.helper.make_tensor_value_info(name, 1, [1, 4, 64, 64])] for name in "xy"]
    graph = onnx.helper.make_graph(
        [onnx.helper.make_node(operator, "x", "y", **attributes)], "g", *ends
    )
    opset = [onnx.helper.make_opsetid("", 13)]
    return onnx.helper.make_model(graph, opset_imports=opset, ir_version=7).SerializeToString()


@pytest.mark.parametrize(
    "graph",
    [
        lambda: b"not a graph",
        lambda: graph_of("Relu"),
        lambda: graph_of("Flatten"),
        lambda: graph_of("MaxPool", kernel_shape=[2, 2], strides=[2, 2]),
    ],
)
def test_a_graph_of_another_shape_is_refused_by_name(graph, tmp_path):
    model = load_model()
    save_model(replace(model, refiner=replace(model.refiner, onnx=graph())), tmp_path / "m.json")
    with pytest.raises(skinseg.SkinsegError, match=r"m\.onnx: .*refine=False"):
        skinseg.Detector(tmp_path / "m.json").mask(ASTRONAUT)
