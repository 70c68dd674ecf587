import json

import numpy as np
import pytest
from helpers import pixels, portrait, save
from hypothesis import given
from hypothesis import strategies as st
from pycocotools import mask as rle
from pycocotools.coco import COCO

import skinseg
from skinseg.batch.coco import regions


@given(st.integers(0, 10**6), st.sampled_from([0, 0.0003, 0.02, 0.5, 1]), st.booleans())
def test_regions_equal_those_of_pycocotools(seed, flips, start):
    random = np.random.default_rng(seed)
    shape = random.choice([1, 2, 37, 300], 2)
    flat = np.cumsum(random.random(shape.prod()) < flips) % 2 == start
    mask = np.ascontiguousarray(flat.reshape(shape, order="F"))
    labels = mask * random.integers(1, 3, shape, np.uint16) if flips == 0.02 else mask
    found = regions(labels, are_categories=True)["annotations"]
    assert [one["category_id"] for one in found] == np.unique(labels[mask]).tolist()
    for one in found:
        expected = rle.encode(np.asfortranarray(labels == one["category_id"], np.uint8))
        counts = expected["counts"].decode()
        assert one["segmentation"] == {"size": expected["size"], "counts": counts}
        assert (one["area"], one["bbox"]) == (rle.area(expected), rle.toBbox(expected).tolist())


@pytest.fixture
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "in/a.png", portrait())
    save(tmp_path / "in/sub/é.png", portrait(70, 90))
    save(tmp_path / "in/sky.png", np.full((40, 50, 3), (20, 60, 250), np.uint8))
    return tmp_path / "in"


def masks_in(path):
    coco, masks = COCO(path), {}
    assert [category["name"] for category in coco.cats.values()] == ["skin"]
    for image in coco.imgs.values():
        masks[image["file_name"]] = mask = np.zeros((image["height"], image["width"]), bool)
        for annotation in coco.imgToAnns[image["id"]]:
            assert annotation["area"] > 0
            mask |= coco.annToMask(annotation) > 0
    return masks


@pytest.mark.parametrize("kind", ["mask", "overlay", "cutout", "probability", "matte"])
def test_the_file_holds_every_mask_and_a_resumed_run_gives_the_same(run, photos, kind):
    (photos / "bad.jpg").write_text("no photo")
    command = ["detect", "in", "-o", "out", "--output-type", kind, "--json", "--coco"]
    report = json.loads(run(*command, "all.json", status=1).stdout.splitlines()[0])
    measures = {"width", "height", "skin_share", "skin_rgb", "skin_lab"}
    assert set(report) == {"input", "output", "warnings", *measures}
    masks = masks_in("all.json")
    assert list(masks) == ["a.png", "sky.png", "sub/é.png"]
    assert [mask.any() for mask in masks.values()] == [True, False, True]
    for name, mask in masks.items():
        np.testing.assert_array_equal(mask, skinseg.detect(photos / name))
    assert "3 skipped" in run(*command, "again.json", "--skip-existing", status=1).stderr
    assert photos.with_name("again.json").read_bytes() == photos.with_name("all.json").read_bytes()


def test_the_file_follows_clean_up_and_corrections(run, photos):
    run("detect", "in/a.png", "-o", "m.png", "--grow", 3, "--feather", 2, "--coco", "c.json")
    np.testing.assert_array_equal(masks_in("c.json")["a.png"], pixels("m.png") > 127)
    command = ["detect", "in/a.png", "-o", "m.png", "--skip-existing", "--coco", "c.json"]
    painted = np.tri(112, 96, dtype=bool)
    save(photos.with_name("m.png"), painted)
    run(*command)
    np.testing.assert_array_equal(masks_in("c.json")["a.png"], painted)
    save(photos.with_name("m.png"), painted[1:])
    assert "not the size" in run(*command, status=1).stderr
    assert list(masks_in("c.json")) == ["a.png"]  # a run without results leaves the file


@pytest.mark.parametrize("arguments", ["- --coco c.json", "in -o c --coco c", "in --coco c.png"])
def test_wrong_calls_write_nothing(run, photos, arguments):
    run("detect", *arguments.split(), status=2)
    assert [path.name for path in photos.parent.iterdir()] == ["in"]


def test_evaluate_reads_the_file_back(run, photos):
    run("detect", "in", "-o", "out", "--coco", "c.json")
    report = json.loads(run("evaluate", "--images", "in", "--masks", "c.json", "--json").stdout)
    assert (report["f1"], len(report["photos"])) == (1, 3)
    run("evaluate", "--images", "in", "--masks", "c.json", "--csv", "c.json", status=2)
