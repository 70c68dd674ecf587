"""`--part`, `--invert`, mattes and steadying in clips. A stand-in takes the network's place."""

import cv2
import numpy as np
import pytest

import skinseg
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.model import load_model
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.refiner.planes import Cell
from skinseg.inference.steady.schedule import Pace
from skinseg.inference.steady.stream import Stream

FACE, HAND, WALL = (200, 140, 110), (120, 80, 60), (60, 90, 140)


@pytest.fixture
def stand_in(monkeypatch):
    """Reddish cells are skin. The light ones are the face, and the dark ones hands."""

    def refine(self, rgb, threads, with_parts):
        red, _, blue = cv2.split(rgb.astype(np.float32))
        cells = np.zeros(((Cell.PARTS if with_parts else Cell.SKIN).stop, *red.shape), np.float32)
        cells[Cell.LOG_ODDS] = np.where(red > blue, 6, -6)
        if with_parts:
            cells[Cell.PARTS] = -6
            cells[Cell.SKIN_PARTS][:2] = np.sign(red - 160), np.sign(160 - red)
            cells[Cell.SKIN_PARTS][2] = np.where(red > blue, -2, 2)  # the wall looks like a body
        return self.decide_pixels(rgb, cells)

    monkeypatch.setattr(Refiner, "refine", refine)


@pytest.fixture
def waving():
    """A still face, and a hand that moves."""
    frames = np.full((9, 96, 128, 3), WALL, np.uint8)
    frames[:, 10:50, 10:50] = FACE
    for time, frame in enumerate(frames):
        frame[60:90, 60 + 2 * time : 90 + 2 * time] = HAND
    return frames


def agreement(masks, frames, colour):
    """The worst IoU of a mask with the pixels of this colour in its frame."""
    truths = (frames == colour).all(axis=3)
    return ((masks & truths).sum(axis=(1, 2)) / (masks | truths).sum(axis=(1, 2))).min()


@pytest.mark.parametrize("flags", ["", "--no-steady", "--output-type probability"])
@pytest.mark.parametrize(("part", "colour"), [("face", FACE), ("hands", HAND)])
def test_a_part_limits_the_mask_and_the_trace(
    stand_in, run, make_clip, read_clip, read_trace, waving, part, colour, flags
):
    make_clip("a.mkv", waving)
    run("video", "a.mkv", "-o", "b.mkv", "--part", part, "--trace", "t.csv", *flags.split())
    assert agreement(read_clip("b.mkv").pictures > 127, waving, colour) > 0.9
    np.testing.assert_allclose(read_trace()["red"], colour[0], atol=4)


@pytest.mark.parametrize(("part", "colour"), [("face", FACE), ("hands", HAND)])
def test_a_stream_keeps_to_its_part(stand_in, waving, part, colour):
    masks = np.array(list(skinseg.Detector(part=part).stream(waving)))
    assert agreement(masks, waving, colour) > 0.85


def test_between_key_frames_skin_that_jumps_keeps_its_part(stand_in, waving):
    frames = waving[:2].copy()
    frames[1, 50:] = WALL
    frames[1, 62:92, 96:126] = HAND
    stream = Stream(Engine(load_model(None), only_parts=["hands"]), Pace(moving=1000, still=1000))
    masks = np.array([stream.mask(Photo(frame, None, [])) for frame in frames])
    assert agreement(masks, frames, HAND) > 0.8


@pytest.mark.parametrize(
    ("size", "colour", "share"),
    [((24, 24), FACE, 1), ((40, 120), HAND, 1), ((24, 24), WALL, 0), ((64, 64), FACE, 0)],
)
def test_a_small_crop_that_the_network_misses_is_masked_by_colour(
    monkeypatch, run, make_clip, read_trace, size, colour, share
):
    nothing = np.zeros((Cell.SKIN.stop, 8, 8), np.float32)
    nothing[Cell.LOG_ODDS] = -6
    monkeypatch.setattr(Refiner, "refine", lambda self, rgb, *_: self.decide_pixels(rgb, nothing))
    make_clip("a.mkv", np.full((3, *size, 3), colour, np.uint8))
    said = run("video", "a.mkv", "--trace", "t.csv").stderr
    assert read_trace()["skin_share"].tolist() == [share] * 3
    assert ("by colour alone" if share else "no skin was found") in said


def test_the_colour_rule_has_no_parts(run, make_clip, here):
    said = run("video", make_clip("a.mkv"), "--part", "face", "--no-refine", status=2).stderr
    assert "no parts" in said
    assert [path.name for path in here.iterdir()] == ["a.mkv"]


@pytest.mark.parametrize("kind", ["mask", "matte", "probability"])
def test_invert_turns_the_picture_and_not_the_trace(run, make_clip, read_clip, read_trace, kind):
    call = "video", make_clip("a.mkv"), "--output-type", kind, "--no-refine"
    run(*call, "-o", "skin.mkv", "--trace", "skin.csv")
    run(*call, "-o", "rest.mkv", "--trace", "rest.csv", "--invert")
    skin = read_clip("skin.mkv").pictures
    assert 0.02 < (skin > 127).mean() < 0.9
    np.testing.assert_array_equal(read_clip("rest.mkv").pictures, 255 - skin)
    np.testing.assert_array_equal(read_trace("rest.csv")["red"], read_trace("skin.csv")["red"])


def test_a_matte_follows_a_soft_edge(stand_in, run, make_clip, read_clip):
    share = np.tile(np.interp(np.arange(64), [30, 33], [1, 0]), (48, 1))
    frame = np.rint(share[..., None] * FACE + (1 - share[..., None]) * WALL).astype(np.uint8)
    run("video", make_clip("a.mkv", [frame] * 3), "--output-type", "matte", "--container", "mov")
    np.testing.assert_allclose(read_clip("a.matte.mov").pictures / 255, [share] * 3, atol=0.08)


def test_a_miss_of_one_frame_is_filled_but_not_where_it_is_transparent(
    run, make_clip, read_clip, waving
):
    frames = np.array([np.dstack([waving[0], np.full((96, 128), 255, np.uint8)])] * 5)
    frames[2, 20:24, 20:24, :3] = 150, 150, 150
    frames[2, 30:34, 30:34, 3] = 0
    call = "video", make_clip("a.mkv", frames, pixels="bgra", given="rgba"), "--no-refine"
    run(*call, "--no-steady", "-o", "plain.mkv")
    assert not read_clip("plain.mkv").pictures[2, 20:24, 20:24].any()
    run(*call)
    masks = read_clip("a.mask.mkv").pictures
    assert masks[:, 20:24, 20:24].all()
    assert not masks[2, 30:34, 30:34].any()


def test_nothing_is_steadied_across_a_cut(stand_in, run, make_clip, read_clip, waving):
    other = np.random.default_rng(0).integers(200, 256, waving[0].shape, np.uint8)
    other[..., 0] = 150
    run("video", make_clip("a.mkv", [waving[0], waving[0], other, waving[0]]))
    areas = (read_clip("a.mask.mkv").pictures > 0).sum(axis=(1, 2))
    assert areas.tolist() == [2500, 2500, 0, 2500]


@pytest.mark.slow
def test_the_large_model_masks_a_part_in_a_clip_and_a_stream(
    encoder, run, make_clip, read_clip, frames
):
    flags = "--model", "large", "--part", "face", "--detail", "low"
    run("video", make_clip("a.mkv", frames[:2]), *flags)
    streamed = list(skinseg.Detector("large", detail="low", part="face").stream(frames[:2]))
    for first, second in (read_clip("a.mask.mkv").pictures > 0, streamed):
        moved = np.roll(first, 2, axis=1)
        assert (moved & second).sum() > 0.8 * (moved | second).sum() > 100
