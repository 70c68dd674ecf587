"""The research data's hard cases, and what `redact` says of its faces."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from helpers import ASTRONAUT, RELEASED, pixels, save

import skinseg
from skinseg.inference import analysis
from skinseg.inference.faces.finder import Found

BOXES = {  # left, top, right, bottom
    "lines-id.png": [(132, 108, 194, 180)],
    "lines-mesh.png": [(130, 112, 198, 180)],
    "mask-and-cap.png": [(82, 68, 122, 77)],
    "grey-among-colour.png": [(109, 21, 131, 43), (61, 75, 83, 97)],
    "sideways.jpg": [(150, 130, 370, 290)],
    "pano-small.jpg": [(1025, 718, 1055, 752)],
    "pano-seam.jpg": [(0, 755, 30, 810), (2850, 755, 2880, 810)],
}
FACE, HAIR = np.s_[85:160, 190:258], np.s_[25:60, 195:255]  # of the astronaut
BLUE = np.full((128, 128, 3), (40, 90, 200), np.uint8)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("flags", [(), ("--part", "face")], ids=["all skin", "faces"])
@pytest.mark.parametrize("name", BOXES)
def test_a_hard_face_is_black(run, shared, name, flags):
    run("redact", shared / "cases/redact" / name, "--style", "fill", "-o", "a.png", *flags)
    for left, top, right, bottom in BOXES[name]:
        assert (np.atleast_3d(pixels("a.png"))[top:bottom, left:right].max(2) == 0).mean() >= 0.95


@pytest.mark.parametrize("style", ["fill", "blur"])
def test_alpha_is_flat_under_the_cover(run, shared, style):
    source = shared / "cases/redact/face-in-alpha.png"
    x, y, width, height = json.loads(
        run("redact", source, "--style", style, "-o", "a.png", "--json").stdout
    )["faces"][0]
    before, after = (pixels(path)[y : y + height, x : x + width, 3] for path in (source, "a.png"))
    assert np.ptp(before) > 50
    assert np.ptp(after) == 0


@pytest.mark.parametrize("ink", [0, 255])
def test_a_face_that_is_only_in_the_alpha_channel_is_covered(run, ink):
    grey = cv2.cvtColor(pixels(ASTRONAUT), cv2.COLOR_RGB2GRAY)
    save(Path("a.png"), np.dstack([np.full((512, 512, 3), ink, "u1"), grey if ink else ~grey]))
    run("redact", "a.png")
    assert np.ptp(pixels("a.redacted.png")[FACE][..., 3]) == 0


def test_faces_are_covered_with_a_model_that_finds_no_skin():
    model = RELEASED / "format-1/small.json"
    assert not skinseg.redact(ASTRONAUT, "fill", model=model, gamma=1e-9)[FACE].any()


def test_a_part_that_is_not_the_face_leaves_faces_and_heads_alone(run):
    report = json.loads(run("redact", ASTRONAUT, "-o", "a.png", "--part", "hands", "--json").stdout)
    assert report["faces"] == report["doubtful"] == []
    assert pixels("a.png")[FACE].std() > 20
    said = run("redact", ASTRONAUT, "-o", "a.png", "--part", "hands", "--head", status=2).stderr
    assert "--part face" in said


@pytest.mark.parametrize("turns", range(4))
def test_a_head_is_covered_with_its_hair_whichever_way_is_up(turns):
    photo = np.rot90(pixels(ASTRONAUT), turns)
    face, head = (
        np.rot90(skinseg.redact(photo, "fill", part="face", head=head), -turns)
        for head in (False, True)
    )
    assert face[HAIR].any()
    assert not head[HAIR].any()
    assert head[330:].any(axis=2).mean() > 0.7


def test_doubtful_places_that_still_show_are_listed_and_counted(run, monkeypatch):
    sure, under, apart = (
        skinseg.Face(box, 0.5) for box in ((20, 20, 40, 40), (25, 25, 30, 30), (90, 90, 30, 30))
    )
    monkeypatch.setattr(analysis, "find_faces", lambda *_: Found((sure,), (under, apart)))
    result = run("redact", save(Path("a.png"), BLUE), "--json", "--style", "fill")
    report = json.loads(result.stdout)
    assert (report["faces"], report["doubtful"]) == ([[20, 20, 40, 40]], [[90, 90, 30, 30]])
    assert "a.png: 1 place may be a face, and is not covered" in result.stderr
    assert not pixels("a.redacted.png")[20:60, 20:60].any()
    with pytest.warns(skinseg.SkinsegWarning, match="90,90,30,30"):
        skinseg.redact(BLUE)


def test_saved_masks_are_used_alone(run):
    save(Path("masks/astronaut.png"), np.pad(np.full((9, 9), 255, "u1"), (0, 503)))
    run("redact", ASTRONAUT, "--from-masks", "masks", "-o", "a.png")
    np.testing.assert_array_equal(pixels("a.png")[FACE], pixels(ASTRONAUT)[FACE])
    run("redact", ASTRONAUT, "--from-masks", "masks", "--head", status=2)
