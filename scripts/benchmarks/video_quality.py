"""Steady masks against masks made frame by frame: blinks, agreement, fast motion, and pulse.

It prints the rows of the table in docs/video.md. Figures are pooled over each kind of clip.
"""

import argparse
import csv
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from unittest import mock

import av
import numpy as np

from scripts.benchmarks import video_clips as clips
from skinseg._types import Array, Bools
from skinseg.cli import cli
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.refiner.pixels import Pixels
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.look_ahead import analysed_frames
from skinseg.inference.steady.schedule import clip_pace, live_pace
from skinseg.inference.steady.stream import Stream
from skinseg.video.clip import Frame

WAYS = "video", "stream", "stream at the pace of 1080p"
SLOW, FAST, FRAMES = 1.5, 25, 14  # pixels a frame, and the length of a generated clip
RATE, PULSE, PULSE_FRAMES = 30, 1.2, 250
PULSE_SWING, PULSE_SPEED = 0.005, 0.3  # from trough to crest; pixels a frame


def all_masks(engine: Engine, frames: Sequence[Array], rate: float) -> list[Bools]:
    """Frame by frame, and then in each of `WAYS`. The network sees no frame twice."""
    network, cells = Refiner.refine, dict[int, Array]()

    def remembered(refiner: Refiner, rgb: Array, threads: int, with_parts: bool) -> Pixels:
        if id(rgb) not in cells:
            cells[id(rgb)] = network(refiner, rgb, threads, with_parts).cells
        return refiner.decide_pixels(rgb, cells[id(rgb)].copy())

    photos = [Photo(frame, None, []) for frame in frames]
    timed = [Frame(photo, number, number, 1) for number, photo in enumerate(photos)]
    with mock.patch.object(Refiner, "refine", remembered):
        runs = (
            [engine.analyse(photo).mask for photo in photos],
            [
                one.analysis.mask
                for one in analysed_frames(FrameDecider(engine, clip_pace(rate)), timed)
            ],
            list(map(Stream(engine).mask, photos)),
            list(map(Stream(engine, live_pace(1920 * 1080)).mask, photos)),
        )
    return [np.array(run) for run in runs]


def counts(masks: Bools, plain: Bools, truth: Bools) -> list[int]:
    blinks = (masks[1:-1] != masks[:-2]) & (masks[:-2] == masks[2:])
    flips = masks[1:] != masks[:-1]
    planes = blinks, flips, masks & plain, masks | plain, masks & truth, masks, truth
    return [int(np.count_nonzero(plane)) for plane in planes]


def figures(table: Array) -> dict[str, Array]:
    """From the `counts` of each way, with frame by frame first."""
    blinks, flips, both, either, right, marked, skin = np.maximum(table.T, 1e-9)
    f1 = 2 * right / (marked + skin)
    return {
        "Blinks": blinks[1:] / blinks[0],
        "All flips": flips[1:] / flips[0],
        "IoU": (both / either)[1:],
        "Change in F1": f1[1:] - f1[0],
    }


def steadiness(engine: Engine) -> None:
    totals: defaultdict[str, list[Array]] = defaultdict(list)
    for name in (*clips.SIGNS, clips.ROOM):
        masks = all_masks(engine, clips.shared_clip(name), 10 if name == clips.ROOM else RATE)
        totals["real clips"].append(table := np.array([counts(m, masks[0], m) for m in masks]))
        found = figures(table)
        print(f"{name}: blinks {found['Blinks'].round(2)}, IoU {found['IoU'].round(2)}", flush=True)
    for photo in clips.validation_photos(2):
        for kind, motion, speed in (
            ("slow camera", clips.camera_motion, SLOW),
            ("fast camera", clips.camera_motion, FAST),
            ("fast subject", clips.subject_motion, FAST),
        ):
            frames, truths = zip(*motion(photo, FRAMES, speed), strict=True)
            masks = all_masks(engine, frames, RATE)
            totals[kind].append(np.array([counts(m, masks[0], np.array(truths)) for m in masks]))
    print("| Measure |", " | ".join(WAYS), "|")
    for measure, form, kinds in (
        ("Blinks", ".2f", ("real clips", "slow camera")),
        ("All flips", ".2f", ("real clips", "slow camera")),
        ("IoU", ".3f", ("real clips", "slow camera")),
        ("Change in F1", "+.3f", ("fast camera", "fast subject")),
    ):
        for kind in kinds:
            values = figures(np.sum(totals[kind], axis=0))[measure]
            print(f"| {measure}, {kind} |", *(f"{value:{form}} |" for value in values))


def pulse_margin(photo: clips.Labelled, command: Callable[[Path, Path], object]) -> float:
    """The trace's strength at the pulse, over its strongest elsewhere from 0.7 to 3 Hz."""
    random = np.random.default_rng(0)

    def frame(time: int) -> Array:
        rgb = photo.rgb.astype(np.float32)
        rgb[photo.skin, 1] *= 1 + PULSE_SWING / 2 * np.sin(2 * np.pi * PULSE * time / RATE)
        return clips.noisy(clips.moved(photo._replace(rgb=rgb), time, PULSE_SPEED).rgb, random)

    with tempfile.TemporaryDirectory() as folder:
        clip, trace = Path(folder, "pulse.avi"), Path(folder, "pulse.csv")
        height, width = photo.skin.shape
        with av.open(clip, "w") as container:
            stream = container.add_stream("utvideo", RATE, width=width, height=height)
            assert isinstance(stream, av.VideoStream)
            stream.pix_fmt = "gbrp"  # lossless, and quick
            for time in range(PULSE_FRAMES):
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame(time))))
            container.mux(stream.encode(None))
        command(clip, trace)
        with trace.open() as file:
            green = np.array([float(row["green"] or "nan") for row in csv.DictReader(file)])
    strengths = np.abs(np.fft.rfft((green - green.mean()) * np.hanning(len(green))))
    rates = np.fft.rfftfreq(len(green), 1 / RATE)
    # The window spreads the pulse over the next frequency on each side.
    others = (rates >= 0.7) & (rates <= 3) & (np.abs(rates - PULSE) > 1.5 * rates[1])
    return float(strengths[np.abs(rates - PULSE).argmin()] / strengths[others].max())


def pulse(flags: list[str]) -> None:
    def command(clip: Path, trace: Path) -> None:
        with mock.patch("click.echo"), mock.patch("sys.exit"):
            cli(["video", str(clip), "--trace", str(trace), *flags], standalone_mode=False)

    photos = clips.validation_photos(2, ["faces", "hands"])
    margins = [pulse_margin(photo, command) for photo in photos]
    listed = ", ".join(f"{margin:.1f}" for margin in margins)
    print(f"In each clip's trace, the pulse is so many times the strongest other rate: {listed}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("steadiness", "pulse"))
    parser.add_argument("--model")
    parser.add_argument("--no-refine", action="store_true")
    parser.add_argument("--part", action="append", default=[], help="for steadiness only")
    options = parser.parse_args()
    if options.only != "pulse":
        steadiness(
            ModelOptions(options.model, not options.no_refine, only_parts=options.part).engine()
        )
    if options.only != "steadiness":
        pulse(
            ["--model", options.model] * bool(options.model) + ["--no-refine"] * options.no_refine
        )


if __name__ == "__main__":
    main()
