"""Work on many photos, in this process."""

import json
import os

import numpy as np
import pytest
from helpers import make_dataset, pixels, portrait, save, scene, tree
from numpy.testing import assert_array_equal
from pycocotools import mask as coco_mask
from review.serving import accept, finished

import skinseg
from skinseg import SkinsegError
from skinseg.datasets.masks import MaskStyle
from skinseg.inference.engine import Engine
from skinseg.inference.model import load_model
from skinseg.review.second_model import SecondModel


@pytest.fixture
def photos(tmp_path):
    for number in range(4):
        save(tmp_path / f"p{number}.png", portrait(96 + number))
    return tmp_path


def test_accept_the_rest_leave_out_and_take_back(start, run, photos):
    session = start(photos)
    accept(session, 0, skinseg.detect(photos / "p0.png"))
    session.leave_out(1, True)
    before = tree(photos)
    session.accept_drafts(range(4))
    assert (finished(session)["done"], finished(session)["failed"]) == (2, 2)
    assert_array_equal(pixels(photos / "masks/p3.png") > 0, skinseg.detect(photos / "p3.png"))

    result = run("evaluate", photos, "--json")
    report = json.loads(result.stdout)
    assert [photo["name"] for photo in report["photos"]] == ["p0.png", "p2.png", "p3.png"]
    assert report["drafts"] == ["p2.png", "p3.png"]  # a draft that was looked at is no mistake
    assert "leaves out 1 of 4" in result.stderr
    assert "Kept 3 masks" in run("detect", photos, "-o", photos / "masks").stderr
    (photos / "masks/p1.png").unlink()
    assert [entry.left_out for entry in start(photos).folder.entries] == [False, True, False, False]

    session.take_back_unseen()
    assert finished(session)["done"] == 2
    assert tree(photos) == before


def test_exports_follow_labels_of_any_form(start, run, tmp_path):
    """Here the masks are inverted, and two photos share a stem."""
    make_dataset(tmp_path, 1)
    rgb, skin = scene(0)
    save(tmp_path / "masks/p0.png", ~skin)
    for name in ("more/a.jpg", "more/a.png", "unreviewed.png"):
        save(tmp_path / "images" / name, rgb)
    session = start(tmp_path, MaskStyle(invert=True))
    names = [entry.name for entry in session.folder.entries]
    for name in ("more/a.jpg", "more/a.png"):
        accept(session, names.index(name), skin)
    for kind in ("cutouts", "redacted", "coco"):
        session.export(kind, "fill")
        assert (finished(session)["done"], finished(session)["failed"]) == (3, 0)
    out = tmp_path / "skinseg-export"
    assert set(tree(out / "cutouts")) == {"p0.png", "more/a.jpg.png", "more/a.png.png"}
    assert_array_equal(
        pixels(out / "cutouts/p0.png"), np.dstack([rgb, skin * 255]) * skin[..., None]
    )
    assert set(tree(out / "redacted")) == {"p0.png", "more/a.jpg", "more/a.png"}
    assert not pixels(out / "redacted/p0.png")[skin].any()
    document = json.loads((out / "coco.json").read_text())
    assert document["images"][-1]["file_name"] == "images/p0.png"
    assert_array_equal(coco_mask.decode(document["annotations"][-1]["segmentation"]), skin)

    again = start(tmp_path, MaskStyle(invert=True)).folder
    assert ([entry.name for entry in again.entries], again.notes) == (names, [])


def test_an_export_does_not_follow_a_link_out(start, dataset):
    (elsewhere := dataset.parent / "elsewhere").mkdir()
    os.symlink(elsewhere, dataset / "skinseg-export")
    with pytest.raises(SkinsegError, match="a link leads out"):
        start(dataset).export("cutouts", "blur")


def test_the_second_model_drafts_and_is_compared(start, photos, monkeypatch):
    other = Engine(load_model(refiner=False))
    monkeypatch.setattr(SecondModel, "engine", lambda _: other)
    session, path = start(photos), photos / "p0.png"
    one, two = skinseg.detect(path), skinseg.Detector(refine=False).mask(path)
    assert_array_equal(session.mask(0, draft="second")[1] > 127, two)
    session.leave_out(1, True)
    session.compare_models()
    assert finished(session)["done"] == 3
    found = session.changes(None)["tiles"][0]["disagreement"]
    assert found == pytest.approx(
        (one ^ two).sum() / ((one | two).sum() + one.size / 100), abs=1e-4
    )
