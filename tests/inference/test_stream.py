"""`Detector.stream`. Most tests stand a colour threshold in for the network, and know the truth."""

import itertools
import subprocess
import sys

import cv2
import numpy as np
import pytest
from helpers import ASTRONAUT, RELEASED, pixels, portrait

import skinseg
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.steady import frames as steady_frames
from skinseg.inference.steady.schedule import Pace

SKIN = 200, 140, 110


@pytest.fixture
def passes(monkeypatch):
    """The frames that the stand-in has seen. Its grid is noisy, and doubles every other time."""
    seen, random = [], np.random.default_rng(0)

    def refine(self, rgb, threads, with_parts):
        seen.append(rgb)
        size = [side // (1 + len(seen) % 2) for side in rgb.shape[1::-1]]
        cells = cv2.resize(rgb, size, interpolation=cv2.INTER_AREA).astype(np.float32)
        planes = np.zeros((6, *cells.shape[:2]), np.float32)
        planes[0] = ((cells[..., 0] - cells[..., 2] - 25) / 10).clip(-6, 6)
        planes[0] += random.normal(0, 1, planes[0].shape)
        return self.decide_pixels(rgb, planes)

    monkeypatch.setattr(Refiner, "refine", refine)
    return seen


def waving(count, speed, size=(320, 240)):
    """Noisy frames of a disc of skin that swings over a still ground, and their true masks."""
    random = np.random.default_rng(0)
    ground, hand = (
        cv2.resize(random.normal(0, 12, (24, 32)), size)[..., None] + colour
        for colour in ((90, 110, 130), SKIN)
    )
    y, x = np.indices(size[::-1])
    frames, truths = [], []
    for time in range(count):
        shift = round(90 * np.sin(time * speed / 90))
        truths.append(np.hypot(x - size[0] / 2 - shift, y - size[1] / 2) < 40)
        frame = np.where(truths[-1][..., None], np.roll(hand, shift, axis=1), ground)
        frames.append((frame + random.normal(0, 3, frame.shape)).clip(0, 255).astype(np.uint8))
    return frames, np.array(truths)


def blinks(masks):
    return ((masks[1:-1] != masks[:-2]) & (masks[:-2] == masks[2:])).sum()


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


@pytest.mark.parametrize("model", ["shipped", "rule", "format 1"])
def test_real_models_blink_less_and_mark_the_same(model):
    old = model == "format 1" and RELEASED / "format-1/small.json"
    detector = skinseg.Detector(old or None, refine=model != "rule", detail="low")
    face, random = portrait(192, 224), np.random.default_rng(0)
    frames = [
        (np.roll(face, time // 3, 1) + random.normal(0, 2, face.shape)).clip(0, 255).astype("u1")
        for time in range(12)
    ]
    plain, steady = np.array([*map(detector.mask, frames)]), np.array([*detector.stream(frames)])
    assert steady.dtype == bool
    np.testing.assert_array_equal(steady[0], plain[0])
    assert blinks(steady) < 0.4 * blinks(plain)
    assert iou(steady, plain) > 0.88


@pytest.mark.parametrize("speed", [0.3, 4, 30])
def test_a_moving_hand_keeps_its_edges_in_every_frame(passes, speed):
    frames, truths = waving(30, speed)
    masks = list(skinseg.Detector().stream(frames))
    assert min(map(iou, masks, truths)) > 0.93
    assert len(passes) < (20 if speed == 30 else 8)


def test_flow_carries_what_colour_cannot(monkeypatch):
    """The network marks only the upper half of the disc, and only in the first frame."""
    frames, truths = waving(10, 4)
    truths[:, 120:] = False
    grid = np.zeros((6, 240, 320), np.float32)
    grid[0] = np.where(truths[0], 6, -6)
    monkeypatch.setattr(Refiner, "refine", lambda self, rgb, *_: self.decide_pixels(rgb, +grid))
    monkeypatch.setattr(steady_frames, "live_pace", lambda _: Pace(moving=1000, still=1000))
    masks = list(skinseg.Detector().stream(frames))
    assert iou(masks[-1], truths[-1]) > 0.85 > 0.5 > iou(truths[0], truths[-1])


def test_a_hand_that_motion_smears_stays_marked(monkeypatch):
    """After the first frame the stand-in doubts the disc, as a network doubts a smeared hand."""
    frames, truths = waving(2, 85)
    grids = np.zeros((2, 6, 240, 320), np.float32)
    grids[:, 0] = np.where(truths, np.reshape([6, -1], (2, 1, 1)), -6)
    given = iter(grids)
    monkeypatch.setattr(
        Refiner, "refine", lambda self, rgb, *_: self.decide_pixels(rgb, next(given))
    )
    assert iou(list(skinseg.Detector().stream(frames))[1], truths[1]) > 0.8


def test_skin_that_appears_or_goes_in_a_still_scene_does_so_at_once(passes):
    (frame,), (truth,) = waving(1, 0)
    empty = np.where(truth[..., None], np.uint8([90, 110, 130]), frame)
    masks = list(skinseg.Detector().stream([empty] * 4 + [frame] * 4 + [empty]))
    assert not masks[3].any()
    assert iou(masks[4], truth) > 0.95
    assert masks[8].sum() < 0.02 * truth.sum()


def test_a_change_too_slow_to_notice_is_caught_up_with(passes):
    frames = [np.full((64, 64, 3), (130 + min(t, 9), 120, 110), np.uint8) for t in range(60)]
    masks = list(skinseg.Detector().stream(frames))
    assert masks[0].mean() < 0.5 < masks[-1].mean()


@pytest.mark.slow
def test_large_frames_limit_the_network_however_much_moves(passes):
    frames = waving(36, 30)[0]
    large = (cv2.resize(frame, (1920, 1080)) for frame in frames)
    assert sum(1 for _ in skinseg.Detector().stream(large)) == 36
    assert len(passes) <= 6


def test_a_cut_or_another_size_starts_afresh():
    detector, other = skinseg.Detector(detail="low"), cv2.resize(pixels(ASTRONAUT), (96, 112))
    frames = [portrait(), portrait(), other, other[:80]]
    for frame, mask in list(zip(frames, detector.stream(frames), strict=True))[2:]:
        assert mask.any()
        np.testing.assert_array_equal(mask, detector.mask(frame))


def test_a_camera_may_reuse_its_buffer_and_the_caller_its_masks():
    detector, frames = skinseg.Detector(detail="low"), waving(5, 4)[0]
    expected, buffer, taken = list(detector.stream(frames)), frames[0].copy(), []

    def camera():
        for frame in itertools.cycle(frames):
            buffer[:] = frame[..., ::-1]
            taken.append(frame)
            yield buffer

    masks, other = detector.stream(camera(), bgr=True), detector.stream(frames[::-1])
    for count, wanted in enumerate(expected, 1):
        np.testing.assert_array_equal(mask := next(masks), wanted)
        assert len(taken) == count  # no look-ahead
        mask[:] = True
        next(other)  # streams share nothing


@pytest.mark.parametrize("shape", [(1, 1), (2, 700), (900, 3), (17, 31), (40, 6000)])
def test_any_shape_of_frame_will_do(shape):
    frame = cv2.resize(portrait(), shape[::-1])
    masks = skinseg.Detector(detail="low").stream([frame, frame, np.roll(frame, 1, 1)])
    assert [mask.shape for mask in masks] == [shape] * 3


def test_one_picture_or_a_file_name_is_refused():
    detector = skinseg.Detector(refine=False)
    for wrong in (portrait(), "clip.mp4"):
        with pytest.raises(TypeError, match="iterable of frames"):
            detector.stream(wrong)
    assert list(detector.stream([])) == []
    assert len(list(detector.stream(np.array([portrait()] * 2)))) == 2


def test_it_needs_no_extra():
    program = f"""
import sys; sys.modules["av"] = None
import skinseg
assert len(list(skinseg.Detector(detail="low").stream([{str(ASTRONAUT)!r}] * 2))) == 2
"""
    subprocess.run([sys.executable, "-c", program], check=True)
