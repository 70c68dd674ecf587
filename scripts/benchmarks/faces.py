"""The faces that still show after `redact`, beside deface and YuNet, on the validation crowds.

A face is hidden when 90% of the middle of its box is covered. Heavily occluded faces are left out.
Stray is the share of a photo that is covered outside every face's oval, at 2.2 times its box.
"""

import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from scripts.benchmarks.timing import SKINSEG, photos, process, run_parts, save_jpeg
from scripts.model.cache import WORK
from scripts.model.faces import peers
from scripts.model.faces.boxes import DrawnFace, drawn_faces
from scripts.model.hard_cases import faces_with_landmarks
from scripts.model.photos import items
from scripts.model.sets import CROWDS, NOBODY
from skinseg._types import Array, Bools
from skinseg.images.original import in_srgb
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.redaction.steps import SENSITIVITY, Picture, Redacted, RedactionOptions, redactions

_WIDTH = 1024  # pixels, at which WIDER FACE publishes its photos
_LARGE, _SMALL = 20, 10  # pixels of a face's height
_HIDDEN = 0.9
_PEERS_OVAL, _NOT_STRAY = 1.6, 2.2
_SHEET_CELL, _SHEET_COLUMNS = 128, 10


class Crowd(NamedTuple):
    rgb: Array
    faces: list[DrawnFace]


@cache
def crowds() -> list[Crowd]:
    made = []
    for item in items(CROWDS, validation=True):
        scale = _WIDTH / (rgb := item.rgb()).shape[1]
        rgb = cv2.resize(rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
        faces = drawn_faces()[item.name]
        made.append(Crowd(rgb, [f._replace(box=tuple(scale * n for n in f.box)) for f in faces]))
    return made


def ovals(boxes: Iterable[Iterable[float]], shape: tuple[int, ...], scale: float) -> Bools:
    canvas = np.zeros(shape[:2], np.uint8)
    for x, y, width, height, *_ in boxes:
        oval = (x + width / 2, y + height / 2), (scale * width, scale * height), 0
        cv2.ellipse(canvas, oval, (1,), cv2.FILLED)
    return canvas.view(np.bool_)


def is_hidden(face: DrawnFace, covered: Bools) -> bool:
    x, y, width, height = face.box
    rows = slice(max(round(y + 0.25 * height), 0), round(y + 0.85 * height))
    middle = covered[rows, max(round(x + 0.2 * width), 0) : round(x + 0.8 * width)]
    return not middle.size or bool(middle.mean() >= _HIDDEN)


def figures(covers: Iterable[Bools]) -> dict[str, list[float]]:
    """Each figure is the mean of its list."""
    names = "20 px+", "10-20 px", "20-40 px", "40-80 px", "80 px+", "I-II", "III-IV", "V-VI"
    found: dict[str, list[float]] = {name: [] for name in (*names, "photos", "stray")}
    for (_, faces), covered in zip(crowds(), covers, strict=True):
        large = []
        for face in faces:
            if (height := face.box[3]) >= _SMALL and not face.heavily_occluded:
                hidden = is_hidden(face, covered)
                found[names[int(np.searchsorted([10, 20, 40, 80], height, "right"))]].append(hidden)
                large += [hidden] * (height >= _LARGE)
                for name in names[-3:]:
                    found[name] += [hidden] * (height >= _LARGE and face.tone in name.split("-"))
        found["20 px+"] += large
        found["photos"] += [all(large)] * bool(large)
        near = ovals((face.box for face in faces), covered.shape, _NOT_STRAY)
        found["stray"].append(float((covered & ~near).mean()))
    return found


@cache
def _engine(*parts: str) -> Engine:
    return ModelOptions(only_parts=parts).engine(SENSITIVITY)


def redacted(rgb: Array, *parts: str) -> Redacted:
    photo, engine = Photo(rgb.copy(), None, []), _engine(*parts)
    pictures = [Picture(in_srgb(photo), [engine.analyse(photo)])]
    return next(redactions(pictures, engine, RedactionOptions()))


def _by_peer(find: Callable[[Array], Array], rgb: Array) -> Bools:
    return ovals(find(rgb), rgb.shape, _PEERS_OVAL)


def hidden(_: Path) -> None:
    """Also writes a sheet of the faces that `--part face` leaves, in the checkpoints' folder."""
    results = {"--part face": [redacted(rgb, "face") for rgb, _ in crowds()]}
    results["all skin"] = [redacted(rgb) for rgb, _ in crowds()]
    covers = {name: [one.cover.area for one in each] for name, each in results.items()}
    for name, find in (("deface, at 0.2", peers.deface), ("YuNet, at 0.3", peers.yunet)):
        covers[name] = list(map(partial(_by_peer, find), (rgb for rgb, _ in crowds())))
    rows = {name: figures(each) for name, each in covers.items()}
    first = next(iter(rows.values()))
    print(" " * 15, *(f"{name:>9}" for name in first))
    print(f"{'how many':15}", *(f"{len(values):9}" for values in first.values()))
    for name, row in rows.items():
        print(f"{name:15}", *(f"{np.mean(values):9.3f}" for values in row.values()))
    for name, each in results.items():
        print(f"{name}: {np.mean([bool(one.doubtful) for one in each]):.0%} of photos warn")
    _write_sheet(results["--part face"], WORK / "faces-showing.jpg")


def _write_sheet(results: list[Redacted], path: Path) -> None:
    cells = []
    for (_, faces), result in zip(crowds(), results, strict=True):
        for face in faces:
            x, y, width, height = face.box
            if height >= _LARGE and not (
                face.heavily_occluded or is_hidden(face, result.cover.area)
            ):
                side, centre = round(2 * max(width, height)), (x + width / 2, y + height / 2)
                around = cv2.getRectSubPix(result.original.pixels, (side, side), centre)
                cells.append(cv2.resize(around, (_SHEET_CELL,) * 2, interpolation=cv2.INTER_CUBIC))
    cells += [np.zeros((_SHEET_CELL, _SHEET_CELL, 3), np.uint8)] * (
        _SHEET_COLUMNS - len(cells) % _SHEET_COLUMNS
    )
    starts = range(0, len(cells), _SHEET_COLUMNS)
    path.parent.mkdir(exist_ok=True)
    save_jpeg(path, np.vstack([np.hstack(cells[at : at + _SHEET_COLUMNS]) for at in starts]))
    print(f"The faces that still show are in {path}.")


def nobody(_: Path) -> None:
    """What the face network finds in photos without people."""
    for kind in NOBODY:
        found = [redacted(item.rgb(), "face") for item in items(kind, validation=True)]
        faces, warned = np.mean([(bool(one.faces), bool(one.doubtful)) for one in found], axis=0)
        covered = np.mean([one.cover.area.mean() for one in found])
        print(
            f"{len(found)} {kind}: a face in {faces:.0%}, {covered:.1%} covered, {warned:.0%} warn"
        )


def turned(_: Path) -> None:
    """The darkest third of the portraits, turned with no tag. Their landmarks are MediaPipe's."""
    marked = faces_with_landmarks()
    dark = marked[: len(marked) // 3]
    for turns in range(4):
        showing = 0
        for item in dark:
            covered = np.rot90(redacted(np.rot90(item.rgb(), turns), "face").cover.area, -turns)
            showing += covered[item.anatomy().features()].mean() < 0.99
        print(f"{90 * turns:3}°: eyes or lips show in {showing} of {len(dark)}")


def speed(folder: Path) -> None:
    """Whole processes, in turn: the crowds as JPEGs, and then one photo of 100 megapixels."""
    (source := folder / "in").mkdir()
    ratios = []
    for _ in range(3):
        for path in source.iterdir():  # deface writes beside its inputs
            path.unlink()
        for number, (rgb, _faces) in enumerate(crowds()):
            save_jpeg(source / f"{number}.jpg", rgb)
        ours = process([*SKINSEG, "redact", source, "--part", "face", "-o", folder / "out"])[0]
        theirs = process([sys.executable, "-m", "deface.deface", source])[0]
        ratios.append(theirs / ours)
    print(f"deface {theirs:.1f} s, ours {ours:.1f} s: {np.median(ratios):.2f} times as fast")
    for name, rgb in (("crowd", crowds()[3].rgb), ("group", photos(2000, 1500, 2)[1])):
        save_jpeg(path := folder / "large.jpg", cv2.resize(rgb, (11548, 8660)))
        for call in ("detect", "redact", "redact --part face"):
            seconds, peak = process([*SKINSEG, *call.split(), path])
            print(f"100 MP {name}, {call}: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    run_parts(__doc__, hidden, nobody, turned, speed)
