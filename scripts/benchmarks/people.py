"""How much of the skin goes to its owner, on validation photos of two to eight people.

Our people are paired one to one with model-labelled outlines, so that most skin agrees.
"""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

import skinseg
from scripts.benchmarks.timing import SKINSEG, process, run_parts, save_jpeg, timed
from scripts.model.cache import WORK
from scripts.model.people.outlines import several_people
from scripts.model.photos import items
from scripts.model.shared_data import PROJECT
from skinseg._types import Array, Bools
from skinseg.effects.output_types import OUTPUT_TYPES
from skinseg.images.photo import read_photo
from skinseg.inference.parts import Part

_CELL, _COLUMNS = 400, 4  # of a contact sheet


def rightly_owned(people: Array, outlines: Array) -> Bools:
    known = (people > 0) & (outlines > 0)
    shared = np.zeros((int(people.max()) + 1, int(outlines.max()) + 1))
    np.add.at(shared, (people[known], outlines[known]), 1)
    ours, theirs = linear_sum_assignment(shared, maximize=True)
    partner = np.zeros(len(shared), int)
    partner[ours] = theirs
    return np.asarray(known & (partner[people] == outlines))


def owners(_: Path) -> None:
    """Also writes a sheet of all the photos, the worst first, in the checkpoints' folder."""
    detector, rows = skinseg.Detector(), []
    for item, outlines in several_people(validation=True):
        analysis = detector.analyse(rgb := item.rgb())
        right, skin = rightly_owned(analysis.people, outlines), analysis.mask & (outlines > 0)
        if not skin.any():
            continue
        face = analysis.parts == Part.FACE
        shares = [
            right[some].mean() if some.any() else np.nan
            for some in (skin, skin & face, skin & ~face)
        ]
        rows.append((shares, item, tinted(rgb, outlines), tinted(rgb, analysis.people)))
    rows.sort(key=lambda row: row[0][0])
    for kind in ("", *sorted({item.kind for _, item, *_ in rows})):
        chosen = [shares for shares, item, *_ in rows if kind in (item.kind, "")]
        figures = "skin {:.3f}, faces {:.3f}, other skin {:.3f}".format(*np.nanmean(chosen, axis=0))
        print(f"{kind or 'all':11} {len(chosen):3} photos: {figures}")
    print("worst:", ", ".join(f"{item.name} {shares[0]:.2f}" for shares, item, *_ in rows[:3]))
    cells = [cell for *_, theirs, ours in rows for cell in (theirs, ours)]
    cells += [0 * cells[0]] * (-len(cells) % _COLUMNS)
    sheet = [np.hstack(cells[at : at + _COLUMNS]) for at in range(0, len(cells), _COLUMNS)]
    save_jpeg(WORK / "people.jpg", np.vstack(sheet))


def tinted(rgb: Array, numbers: Array) -> Array:
    palette = np.array([list(bytes.fromhex(one[1:])) for one in OUTPUT_TYPES["people"].palette])
    mixed = np.where(
        numbers[..., None], 0.3 * rgb + 0.7 * palette.take(numbers, 0, mode="wrap"), rgb
    )
    return cv2.resize(mixed.astype(np.uint8), (_CELL, _CELL * 3 // 4), interpolation=cv2.INTER_AREA)


def speed(_: Path) -> None:
    """`people`, over `parts` and `faces` together. The sheets repeat one group."""
    detector, group = skinseg.Detector(), items("groups", validation=True)[0].rgb()

    def seconds(rgb: Array, read: Callable[[skinseg.Analysis], object]) -> float:
        return min(timed(lambda: read(detector.analyse(rgb))) for _ in range(3))

    for times in (1, 3, 8):
        sheet = np.tile(group, (times, times, 1))
        ours = seconds(sheet, lambda analysis: analysis.people)
        ratio = ours / seconds(sheet, lambda analysis: (analysis.parts, analysis.faces))
        faces = len(detector.analyse(sheet).faces)
        print(
            f"{faces:4} faces, {sheet.size / 3e6:4.1f} MP: {ours:.2f} s, {ratio:.2f} times as long"
        )


def memory(folder: Path) -> None:
    """The peak of each command that follows people, on a short clip and a long one."""
    face = read_photo(PROJECT / "sample_images/astronaut.jpg").rgb[:256:2, 40:424:2, ::-1]
    for count in (300, 3000):
        clip = folder / f"{count}.avi"
        writer = cv2.VideoWriter(str(clip), cv2.VideoWriter.fourcc(*"MJPG"), 25, face.shape[1::-1])
        for time in range(count):
            writer.write(np.roll(face, round(20 * np.sin(time / 20)), axis=1))
        writer.release()
        for call in ("video --output-type people", "redact --keep 92,60"):
            seconds, peak = process([*SKINSEG, *call.split(), clip, "--detail", "low"])
            print(f"{count} frames, {call}: {seconds:.0f} s, {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, owners, speed, memory)
