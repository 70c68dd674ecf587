"""skinseg's speed as ratios to a peer, with both sides run in turn. Needs Linux or macOS.

The peers are a hand-written OpenCV threshold and a public network. Ratios are their time over ours.
"""

import statistics
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import skinseg
from scripts.benchmarks.timing import SKINSEG, photos, process, run_parts, save_jpeg, show, timed
from scripts.model.shared_data import data_folder
from skinseg._types import Array
from skinseg.defaults import DETAILS
from skinseg.inference.runtime import runtime

PEER = """
import sys, cv2
for number, path in enumerate(sys.argv[2:]):
    ycrcb = cv2.cvtColor(cv2.imread(path), cv2.COLOR_BGR2YCrCb)
    cv2.imwrite(f"{sys.argv[1]}/{number}.png", cv2.inRange(ycrcb, (0, 133, 77), (255, 173, 127)))
"""
MODELS = {"rule": ["--no-refine"], "default": [], "large": ["--model", "large"]}


def threshold(rgb: Array) -> Array:
    low, high = np.array([0, 133, 77]), np.array([255, 173, 127])
    return cv2.inRange(cv2.cvtColor(rgb, cv2.COLOR_RGB2YCrCb), low, high)


def public_network() -> Callable[[Array], Array]:
    """The PAN of github.com/Kazuhito00/Skin-Clothes-Hair-Segmentation-using-SMP, of 4 MB."""
    options = runtime().SessionOptions()
    # Spinning threads would slow whatever runs next, which is our side.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    session = runtime().InferenceSession(data_folder().parent / "peer/pan.onnx", options)

    def mask(rgb: Array) -> Array:
        planes = cv2.dnn.blobFromImage(rgb, 1 / 57.6, (512, 512), (123.7, 116.3, 103.5))
        skin = session.run(None, {session.get_inputs()[0].name: planes})[0][0, 0]
        return np.asarray(cv2.resize(skin, rgb.shape[1::-1]) > 0.5)

    return mask


def in_turn(
    first: Callable[[Array], object], second: Callable[[Array], object], pictures: list[Array]
) -> list[tuple[float, float]]:
    """Return the seconds that both take on each picture, once they are in steady use."""
    for rgb in pictures:
        first(rgb)
        second(rgb)
    return [(timed(partial(first, rgb)), timed(partial(second, rgb))) for rgb in pictures]


def arrays(_: Path) -> None:
    for name, size in (("VGA", (640, 480)), ("1080p", (1920, 1080)), ("12 MP", (4000, 3000))):
        pictures = photos(*size, 4)
        for model, repeats in (("rule", 50), ("default", 5)):
            ours = skinseg.Detector(refine=model == "default").mask
            show(f"{name} array, {model}", in_turn(threshold, ours, pictures * repeats))


def networks(_: Path) -> None:
    pictures, default = photos(1920, 1080, 12), skinseg.Detector().mask
    show("1080p array, beside the network", in_turn(public_network(), default, pictures * 8))
    pairs = in_turn(skinseg.Detector("large").mask, default, pictures)
    times = statistics.median(large / small for large, small in pairs)
    print(f"1080p array, large: {times:.1f} times as long as the default")


def analysis(_: Path) -> None:
    detector = skinseg.Detector()

    def three_calls(rgb: Array) -> object:
        return detector.mask(rgb), detector.probability(rgb), detector.parts(rgb)

    def one_analysis(rgb: Array) -> object:
        return (found := detector.analyse(rgb)).mask, found.probability, found.parts

    for name, size in (("VGA", (640, 480)), ("1080p", (1920, 1080))):
        pairs = in_turn(three_calls, one_analysis, photos(*size, 12))
        share = statistics.median(one / three for three, one in pairs)
        print(f"{name}: one analysis takes {share:.2f} of the time of mask, probability and parts")


def details(folder: Path) -> None:
    for name, size in (("12 MP", (4000, 3000)), ("50 MP", (8160, 6120))):
        for kind, rgb in zip(("small people", "large people"), photos(*size, 2), strict=True):
            save_jpeg(path := folder / "photo.jpg", rgb)
            for detail in DETAILS:
                ours = [*SKINSEG, "detect", path, "--detail", detail]
                runs = [
                    (process([sys.executable, "-c", PEER, folder, path]), process(ours))
                    for _ in range(3 if detail == "high" else 15)
                ]
                _show_processes(f"{name}, {kind}, {detail}", runs)


def _show_processes(label: str, runs: Sequence[Sequence[tuple[float, float]]]) -> None:
    (_, peer_peak), (_, our_peak) = np.max(runs, axis=0)
    pairs = [(peer[0], ours[0]) for peer, ours in runs]
    show(label, pairs, f"(peak {peer_peak:.0f} and {our_peak:.0f} MB)")


def files(folder: Path) -> None:
    paths = [folder / f"{number}.jpg" for number in range(12)]
    for path, rgb in zip(paths, photos(4000, 3000, 12), strict=True):
        save_jpeg(path, rgb)

    def ours(model: str, inputs: list[Path]) -> tuple[float, float]:
        return process([*SKINSEG, "detect", *inputs, "-o", folder / model, *MODELS[model]])

    for label, runs in (("one photo", [[path] for path in paths] * 3), ("12 photos", [paths] * 9)):
        for model in ("rule", "default"):
            results = [
                (process([sys.executable, "-c", PEER, folder, *inputs]), ours(model, inputs))
                for inputs in runs
            ]
            _show_processes(f"process, {label}, {model}", results)
    times = statistics.median(ours("large", [p])[0] / ours("default", [p])[0] for p in paths)
    print(f"process, one photo, large: {times:.1f} times as long as the default")


def memory(folder: Path) -> None:
    """Peaks for large photos, and for ten times as many small ones."""
    (group,) = photos(6000, 4000, 1)
    save_jpeg(folder / "24 MP.jpg", group)
    save_jpeg(folder / "200 MP.jpg", cv2.resize(group, (16320, 12240)))
    for count in (100, 1000):
        (folder / f"{count} photos").mkdir()
        for number in range(count):
            save_jpeg(folder / f"{count} photos/{number}.jpg", cv2.resize(group, (96, 64)))
    for model, flags in MODELS.items():
        for name in ("24 MP.jpg", "200 MP.jpg", "100 photos", "1000 photos"):
            seconds, peak = process([*SKINSEG, "detect", folder / name, *flags])
            print(f"{name}, {model}: {seconds:.1f} s, peak {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, arrays, networks, analysis, files, details, memory)
