"""Single pictures on which a shipped model has gone wrong, for the validation report."""

import cv2
import numpy as np

from scripts.model.shared_data import PROJECT, data_folder
from skinseg._types import Array, Bools
from skinseg.images.photo import Photo, read_photo
from skinseg.inference.engine import Engine
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.look_ahead import analysed_frames
from skinseg.inference.steady.schedule import clip_pace
from skinseg.video.clip import Frame
from skinseg.video.opening import open_clip

_FLAG = 0.13  # of the portrait's width, at its left, shows only the flag
_SLEEVE = np.s_[220:340, 360:410]
# (x, y) in the middle of each hand in book.mkv, by frame. The points are model-labelled.
_HANDS = {
    89: [(269, 252), (303, 241)],
    90: [(269, 252), (303, 241)],
    91: [(269, 253), (304, 243)],
    92: [(266, 258), (305, 246)],
    93: [(265, 265), (306, 261)],
    94: [(262, 294), (311, 288)],
    95: [(258, 320), (319, 311)],
    96: [(254, 341), (326, 332)],
    97: [(251, 371), (335, 354)],
    98: [(246, 400), (342, 388)],
    99: [(242, 430), (356, 407)],
}


def report_known_faults(engine: Engine) -> None:
    def mask(rgb: Array, detail: str = engine.detail) -> Bools:
        return Engine(engine.model, detail).analyse(Photo(rgb, None, [])).mask

    portrait = read_photo(PROJECT / "sample_images/grace_hopper.jpg").rgb
    large = cv2.resize(portrait, (1500, 1760), interpolation=cv2.INTER_CUBIC)
    grey = cv2.cvtColor(cv2.cvtColor(portrait, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    flags = (mask(rgb)[:, : int(_FLAG * rgb.shape[1])].mean() for rgb in (portrait, large))
    print("A flag beside a portrait: marked {:.1%}, and {:.1%} when enlarged".format(*flags))
    print(f"    IoU of its masks in grey and in colour {_iou(mask(grey), mask(portrait)):.3f}")
    print(f"    IoU in high and auto detail {_iou(mask(large, 'high'), mask(large, 'auto')):.3f}")
    hlg, sdr = (
        _frames(f"cases/video/{name}")[0].photo.rgb for name in ("hlg.mov", "hlg-as-sdr.mp4")
    )
    ious = (
        f"{_iou(mask(hlg, detail), mask(sdr, detail)):.3f} {detail}" for detail in ("auto", "low")
    )
    print("An HLG frame and its SDR version: IoU", ", ".join(ious))
    steady = analysed_frames(FrameDecider(engine, clip_pace(30)), _frames("clips/book.mkv"))
    masks = {frame.number: analysis.mask for frame, analysis, _ in steady if frame.number in _HANDS}
    hits = [masks[number][y, x] for number, points in _HANDS.items() for x, y in points]
    sleeve = np.mean([one[_SLEEVE] for one in masks.values()])
    print(f"Quick hands on orange: {sum(hits)} of {len(hits)} points, {sleeve:.1%} of the sleeve")


def _frames(name: str) -> list[Frame]:
    with open_clip(str(data_folder().parent / name), None, None, 100, []) as clip:
        return list(clip.frames(lambda _: None))


def _iou(first: Bools, second: Bools) -> float:
    return float((first & second).sum() / max((first | second).sum(), 1))
