"""What counts as a photo and as a label, and that `evaluate` finds what is saved."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from helpers import make_dataset, pixels, save, scene, tree

from skinseg import SkinsegError
from skinseg.datasets.masks import MaskStyle
from skinseg.datasets.opening import open_dataset
from skinseg.review.folder import open_folder

RGB, SKIN = scene(0)
WHITE = SKIN.astype(np.uint8) * 255


def opened(root, masks=None, **style):
    return open_folder(root, masks, MaskStyle(**style), 300)


def stripe(number):
    return np.indices(SKIN.shape)[1] == number


def accept(folder, entry, skin):
    said = []
    folder.labels.save(entry, skin, None, said.append)
    return said


def label(folder, entry):
    return folder.labels.skin(entry, folder.labels.photo(entry))


@pytest.mark.parametrize(
    ("photos", "masks", "saved"),
    [
        ("a.jpg b.png", "", "masks/a.png masks/b.png"),
        ("a.jpg a.png", "", "masks/a.jpg.png masks/a.png.png"),
        ("x/a.jpg y/a.jpg", "", "masks/x/a.png masks/y/a.png"),
        ("dark_skin.jpg b.jpg", "", "masks/dark_skin.png masks/b.png"),
        ("images/a.jpg images/x/a.jpg", "", "masks/a.png masks/x/a.png"),
        ("images/a.jpg images/b.jpg", "gt/a_gt.png", "gt/a_gt.png gt/b.png"),
        ("images/a.jpg images/b.jpg", "masks/a.bmp", "masks/a.png masks/b.png"),
        ("a.jpg b.jpg", "a_mask.png", "a_mask.png b.mask.png"),
        ("x/images/a.jpg y/images/a.jpg", "x/masks/a.png", "x/masks/a.png masks/y/images/a.png"),
    ],
)
def test_saved_masks_pair_with_their_photos(tmp_path, photos, masks, saved):
    for name in photos.split():
        save(tmp_path / name, RGB)
    for name in masks.split():
        save(tmp_path / name, WHITE)
    before, folder = tree(tmp_path), opened(tmp_path)
    assert len(folder.reviewed()) == len(masks.split())
    for entry in folder.reviewed():
        np.testing.assert_array_equal(label(folder, entry), SKIN)
    wanted = {entry.photo: stripe(number) for number, entry in enumerate(folder.entries)}
    for entry in folder.entries:
        accept(folder, entry, wanted[entry.photo])

    after = tree(tmp_path)
    assert set(after) == {*photos.split(), *saved.split(), *(f"{m}.1.bak" for m in masks.split())}
    assert set(before.values()) < set(after.values())
    dataset = open_dataset(tmp_path)
    assert (len(dataset.pairs), dataset.problems) == (2, ())
    for pair in dataset.pairs:
        np.testing.assert_array_equal(dataset.read(pair)[1], wanted[pair.photo])
    again = opened(tmp_path)
    assert [(e.photo, e.label) for e in again.entries] == [
        (entry.photo, entry.target) for entry in folder.entries
    ]


@pytest.mark.parametrize("output", [[], ["-o", "masks"]], ids=["beside", "in masks"])
def test_a_draft_is_not_reviewed_until_it_is_accepted(run, tmp_path, monkeypatch, output):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        save(tmp_path / f"{name}.jpg", RGB)
    run("detect", "a.jpg", "b.jpg", *output)
    folder = opened(Path())
    assert [(entry.name, entry.label) for entry in folder.entries] == [
        ("a.jpg", None),
        ("b.jpg", None),
    ]
    unchanged = pixels("masks/a.png" if output else "a.mask.png") > 0
    assert accept(folder, folder.entries[0], unchanged) == []
    assert [entry.name for entry in opened(Path()).reviewed()] == ["a.jpg"]


def test_a_named_folder_of_masks_is_not_searched_for_photos(tmp_path):
    save(tmp_path / "a.jpg", RGB)
    save(tmp_path / "mine/a.png", WHITE)
    (entry,) = opened(tmp_path, Path("mine")).entries
    assert entry.label == entry.target == tmp_path / "mine/a.png"


def test_black_stays_skin_in_an_inverted_set(tmp_path):
    save(tmp_path / "images/a.jpg", RGB)
    save(tmp_path / "masks/a.png", ~WHITE)
    folder = opened(tmp_path, invert=True)
    np.testing.assert_array_equal(label(folder, folder.entries[0]), SKIN)
    accept(folder, folder.entries[0], stripe(1))
    np.testing.assert_array_equal(pixels(tmp_path / "masks/a.png") == 0, stripe(1))


def test_masks_of_classes_are_read_and_left_alone(tmp_path):
    for name in "ab":
        save(tmp_path / f"images/{name}.jpg", RGB)
        save(tmp_path / f"masks/{name}.png", np.where(SKIN, 2, stripe(0)).astype(np.uint8))
    before, folder = tree(tmp_path), opened(tmp_path, labels=("2",))
    accept(folder, folder.entries[0], stripe(5))
    assert before.items() < tree(tmp_path).items()
    again = opened(tmp_path, labels=("2",))
    np.testing.assert_array_equal([label(again, e) for e in again.entries], [stripe(5), SKIN])
    assert "--masks skin-masks" in again.notes[0]


def test_drawn_labels_open_until_a_mask_is_saved(tmp_path):
    box = {"label": "skin", "shape_type": "rectangle", "points": [[3, 0], [3, 47]]}
    for name in "ab":
        save(tmp_path / f"{name}.jpg", RGB)
        box["points"][1][0] += 1
        drawing = {"shapes": [box], "imagePath": f"{name}.jpg", "imageHeight": 48, "imageWidth": 64}
        (tmp_path / f"{name}.json").write_text(json.dumps(drawing))
    before, folder = tree(tmp_path), opened(tmp_path)
    np.testing.assert_array_equal(label(folder, folder.entries[0]), stripe(3) | stripe(4))
    accept(folder, folder.entries[0], SKIN)
    assert before.items() < tree(tmp_path).items()
    again = opened(tmp_path)
    assert [label(again, entry).sum() for entry in again.entries] == [SKIN.sum(), 3 * 48]


def test_nothing_is_read_or_written_through_a_link_that_leads_out(tmp_path):
    outside, root = make_dataset(tmp_path / "outside"), tmp_path / "set"
    save(root / "p0.png", RGB)
    os.symlink(outside / "images/p1.png", root / "p1.png")
    os.symlink(outside / "masks", root / "masks")
    before, folder = tree(outside), opened(root)
    own, linked = folder.entries
    for attempt in (
        lambda: folder.labels.photo(linked),
        lambda: label(folder, own),
        lambda: accept(folder, own, stripe(0)),
    ):
        with pytest.raises(SkinsegError, match="a link leads out"):
            attempt()
    assert tree(outside) == before
