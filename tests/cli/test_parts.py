"""Parts of the body in `detect` and `redact`, with a stand-in network whose parts are known."""

import json
import os
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import pixels, save, tree
from PIL import Image

import skinseg
from skinseg.inference import model as model_file
from skinseg.inference.model import FORMAT_2, load_model
from skinseg.inference.refiner.planes import WITH_PARTS, Output
from skinseg.inference.saving import save_model

# Flat bands of face, hands, body, features and background, each told by its level of blue.
BLUES = np.array([20, 70, 120, 170, 220], np.uint8)
BAND = np.repeat(range(5), 64)[None].repeat(64, axis=0)
RGB = np.dstack([np.full_like(BAND, 200), np.full_like(BAND, 130), BLUES[BAND]]).astype(np.uint8)
CENTRES = np.s_[32, 32::64]
MODEL = ("--model", "parts.json")


class StandIn:
    def __init__(self, weights, device):
        pass

    def run(self, rgb, features, threads):
        band = np.abs(rgb[::2, ::2, 2:].astype(int) - BLUES).argmin(axis=2)
        output = np.zeros((WITH_PARTS, *band.shape), np.float32)
        output[Output.LOG_ODDS] = np.where(band < 3, 20, -20)
        output[Output.PARTS] = [np.where(band == index, 20, -20) for index in range(4)]
        return output


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("skinseg.inference.refiner.pipeline.UNet", StandIn)
    model = load_model(FORMAT_2)
    network = replace(model.refiner, planes=WITH_PARTS, onnx=b"stand-in")
    save_model(replace(model, refiner=network), Path("parts.json"))
    save(Path("in/a.png"), RGB)
    return tmp_path


def test_parts_are_a_palette_png_whose_first_three_are_the_mask(run):
    options = ["--output-type", "parts", "--json"]
    report = json.loads(run("detect", "in", *MODEL, *options).stdout)
    run("detect", "in", *MODEL)
    parts, mask = pixels("in/a.parts.png"), pixels("in/a.mask.png") > 0
    assert Image.open("in/a.parts.png").mode == "P"
    assert parts[CENTRES].tolist() == [1, 2, 3, 4, 0]
    np.testing.assert_array_equal(np.isin(parts, (1, 2, 3)), mask)
    assert report["skin_share"] == mask.mean()
    detector = pickle.loads(pickle.dumps(skinseg.Detector("parts.json")))
    np.testing.assert_array_equal(detector.parts(RGB), parts, strict=True)


@pytest.mark.parametrize("kind", ["mask", "probability", "matte"])
@pytest.mark.parametrize("names", ["face", "hands", "body", "face hands", "body face body"])
def test_only_the_named_parts_are_selected(run, kind, names):
    flags = [word for name in names.split() for word in ("--part", name)]
    run("detect", "in/a.png", *MODEL, *flags, "--output-type", kind, "-o", "a.png")
    wanted = [name in names for name in ("face", "hands", "body")]
    assert (pixels("a.png")[CENTRES] > 127).tolist() == [*wanted, False, False]


@pytest.mark.parametrize(
    ("part", "covered"),
    [((), [1, 1, 1, 1, 0]), (("face",), [1, 0, 0, 1, 0]), (("hands", "body"), [0, 1, 1, 0, 0])],
)
def test_redaction_takes_the_features_with_the_face(run, part, covered):
    flags = [word for name in part for word in ("--part", name)]
    run("redact", "in", *MODEL, *flags, "--style", "fill")
    result = pixels("in/a.redacted.png")
    assert (result[CENTRES].max(axis=1) == 0).tolist() == covered
    np.testing.assert_array_equal(
        skinseg.redact(RGB, "fill", model="parts.json", part=part), result
    )


@pytest.mark.parametrize("call", ["detect --output-type parts", "detect", "redact"])
def test_workers_of_a_cluster_keep_to_the_parts(run, cluster, call):
    save(Path("in/b.png"), RGB[:, ::-1])
    command = [*call.split(), "in", *MODEL, "--part", "hands"]
    run(*command, "-o", "local")
    run(*command, "-o", "remote", "--scheduler", cluster.scheduler_address)
    run(*call.split(), "in", *MODEL, "-o", "all")
    assert tree(Path("remote")) == tree(Path("local")) != tree(Path("all"))


@pytest.mark.parametrize(
    "call",
    [
        "detect --no-refine --part face",
        "detect --no-refine --output-type parts",
        f"detect --model {FORMAT_2.name} --part hands",
        f"detect --model {FORMAT_2.name} --output-type parts",
        f"redact --model {FORMAT_2.name} --part face",
    ],
)
def test_a_model_without_parts_says_so_before_any_work(run, call):
    Path(FORMAT_2.name).write_bytes(FORMAT_2.read_bytes())
    said = run(*call.split(), "in", "absent.jpg", "-o", "out", status=2).stderr
    assert "model has no parts" in said
    assert "absent.jpg" not in said
    assert not os.path.exists("out")


@pytest.mark.parametrize("command", ["detect", "redact"])
def test_large_is_a_name_unless_a_file_has_it(run, here, monkeypatch, command):
    monkeypatch.setattr(model_file, "LARGE", here / "parts.json")
    call = [command, "in", "--model", "large", "--part", "face", "-o"]
    run(*call, "large")
    run(*call, "again")  # now that a folder has the name
    assert tree(Path("again")) == tree(Path("large")) != {}
    os.rename("large", "moved")
    Path("large").write_bytes(FORMAT_2.read_bytes())
    assert "has no parts" in run(*call, "out", status=2).stderr
