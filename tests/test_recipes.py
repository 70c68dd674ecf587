"""The recipes in docs/recipes.md, run as they are written, give what they promise."""

import re
import shlex
import tarfile
from pathlib import Path

import numpy as np
import pytest
from helpers import ASTRONAUT, PROJECT, pixels, portrait, save
from PIL import Image

import skinseg

UPRIGHT = portrait(160, 192)


@pytest.fixture
def follow(run, tmp_path, monkeypatch):
    """Run a recipe on a plain photo and one that is stored on its side; return Python's names."""
    monkeypatch.chdir(tmp_path)
    exif = Image.Exif()
    exif[0x0112] = 6
    save(Path("photos/plain.jpg"), UPRIGHT)
    for name in ("photo.jpg", "photos/trip/side.jpg"):
        save(Path(name), np.rot90(UPRIGHT), exif=exif)

    def follow(title):
        section = (
            (PROJECT / "docs/recipes.md").read_text().split(f"## {title}\n")[1].split("## ")[0]
        )
        names = {}
        for language, code in re.findall(r"```(python|sh)\n(.*?)```", section, re.DOTALL):
            exec(code, names) if language == "python" else run(*shlex.split(code)[1:])
        return names

    return follow


def test_hide_everybody_in_a_folder(follow):
    follow("Hide everybody in a folder")
    for name in ("plain.jpg", "trip/side.jpg"):
        assert pixels(f"hidden/{name}")[skinseg.detect(f"photos/{name}")].mean() < 1
        assert not Image.open(f"hidden/{name}").getexif()


def test_grade_skin(follow):
    names = follow("Grade skin in GIMP")
    change, matte = pixels("graded.png") - names["photo"].astype(int), names["matte"][..., 0]
    np.testing.assert_allclose(matte, skinseg.Detector().matte("photo.jpg"), atol=1e-4)
    assert (matte == 0).mean() > 0.5
    assert not change[matte == 0].any()
    assert change[matte == 1, 0].mean() > 5


def test_feed_masks_to_a_training_loader(follow):
    (_, plain), (photo, mask) = follow("Feed masks to a training loader")["SkinDataset"]()
    assert photo.shape[:2] == mask.shape == (160, 192)
    assert (mask & np.rot90(plain)).sum() > 0.8 * plain.sum() > 0


@pytest.fixture
def pair(follow):
    """photo.jpg shows two people, of whom the left is at the recipes' point."""
    left = pixels(ASTRONAUT)[:384, :384]
    return pixels(save(Path("photo.jpg"), np.hstack([left, portrait(320, 384)]), quality=95))


FACES = np.s_[90:150, 195:255], np.s_[100:190, 510:580]


def test_blur_everybody_but_the_speaker(follow, pair):
    follow("Blur everybody but the speaker")
    speaker, other = (np.abs(pixels("published.jpg") - pair.astype(int))[at].mean() for at in FACES)
    assert speaker < 2 < 15 < other


def test_smooth_one_persons_skin(follow, pair):
    follow("Smooth one person's skin")
    changed = (pixels("smoothed.png") != pair).any(axis=2)
    assert changed[FACES[0]].mean() > 0.5
    assert not changed[:, 384:].any()


def test_take_the_mattes_of_a_shoot(follow):
    follow("Take the mattes of a shoot into an editor")
    for name in ("plain", "trip/side"):
        expected = skinseg.Detector().matte(f"photos/{name}.jpg")
        np.testing.assert_allclose(pixels(f"mattes/{name}.tif") / 65535, expected, atol=1e-4)


def test_add_masks_to_a_hugging_face_dataset(follow):
    pytest.importorskip("datasets.features", reason="needs the dev extra")  # not tests/datasets
    labelled = follow("Add masks to a Hugging Face dataset")["labelled"]
    for row, name in zip(labelled, ("plain", "trip/side"), strict=True):
        assert row["image"].size == row["mask"].size == (160, 192)
        np.testing.assert_array_equal(np.array(row["mask"]), skinseg.detect(f"photos/{name}.jpg"))


def test_add_masks_to_webdataset_shards(follow):
    pytest.importorskip("webdataset", reason="needs the dev extra")
    Path("shards").mkdir()
    with tarfile.open("shards/0.tar", "w") as shard:
        shard.add("photo.jpg", "one.jpg")
    follow("Add masks to WebDataset shards")
    with tarfile.open("masked-0.tar") as shard:
        assert shard.extractfile("one.jpg").read() == Path("photo.jpg").read_bytes()
        mask = pixels(shard.extractfile("one.mask.png"))
    np.testing.assert_array_equal(mask, skinseg.detect("photo.jpg"))
