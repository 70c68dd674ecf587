"""Validation sets of close-ups, of dark faces, of faces in crowds and of dark tights.

The faces are model-labelled, by landmarks and by the released large model on the whole photo.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cache

import cv2
import numpy as np

from scripts.model.anatomy import grown
from scripts.model.faces.boxes import drawn_faces
from scripts.model.photos import Item, find_landmarks, items
from scripts.model.released import RELEASED_LARGE, released
from scripts.model.sets import CROWDS
from scripts.model.teacher import Teacher
from scripts.model.validation import Case, eight_bits
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.parts import Part
from skinseg.training.tones import typology_angle

_CENTRES = {"nose": 4, "mouth": 0, "cheek": 205, "jaw": 150, "chin": 175}  # points of the face mesh
_CLOSE_UPS, _CLOSE_UP_SIDES = (0.3, 0.45, 0.6), (100, 150, 200, 250)  # face widths, and pixels
_DIM_EVERY, _DIM = 7, 0.45  # close-ups, and their light
_SHADE = 0.25  # of the light, on half of a face
_GAIN, _NOISE = 0.3, 7  # of a dim face; the noise is in levels
_CLEAR_FACE = 40  # pixels of height
_DARK_CLOTH = 70  # levels


def faces_with_landmarks() -> list[Item]:
    """The validation portraits that have a face mesh, the darkest skin first."""
    found = [item for k in ("portraits", "everyday-faces") for item in items(k, validation=True)]
    find_landmarks(found)
    marked = (item for item in found if len(item.anatomy().meshes))
    return sorted(marked, key=lambda item: typology_angle(item.rgb(), item.anatomy().cheeks()) or 0)


@cache
def _labelled_faces() -> list[tuple[Item, Case]]:
    teacher, faces = Teacher(released(RELEASED_LARGE)), []
    for item in faces_with_landmarks():
        anatomy, log_odds = item.anatomy(), teacher.opinion(item).log_odds
        features, face = anatomy.features(), anatomy.faces()
        skin = (anatomy.cheeks() | (log_odds > 1)) & ~grown(features, 2)
        other = features | (log_odds < -2) & ~face
        faces.append((item, Case(item.name, item.rgb(), skin, other)))
    return faces


def close_ups() -> Iterator[Case]:
    """A nose, a mouth, a cheek or a jaw fills the frame."""
    kinds = itertools.cycle(itertools.product(_CENTRES.items(), _CLOSE_UPS, _CLOSE_UP_SIDES))
    for index, (item, case) in enumerate(_labelled_faces()):
        (name, point), share, side = next(kinds)
        mesh = item.anatomy().meshes[0]
        size = round(share * np.ptp(mesh[:, 0]))
        left, top = (mesh[point] - size / 2).clip(0, np.array(case.skin.shape[::-1]) - size)
        square = np.s_[int(top) : int(top) + size, int(left) : int(left) + size]
        rgb, skin, other = (
            cv2.resize(one[square], (side, side), interpolation=cv2.INTER_CUBIC)
            for one in (case.rgb, case.skin * np.uint8(255), case.other * np.uint8(255))
        )
        light = 1 if index % _DIM_EVERY else _DIM
        yield Case(f"{item.name} ({name})", eight_bits(light * rgb), skin > 127, other > 127)


def dark_faces() -> list[Case]:
    """The darkest third of the portraits."""
    return [case for _, case in _labelled_faces()[: len(_labelled_faces()) // 3]]


def noisy_dark_faces() -> Iterator[Case]:
    random = np.random.default_rng(0)
    for case in dark_faces():
        noise = random.normal(0, _NOISE, case.rgb.shape)
        yield case._replace(rgb=eight_bits(_GAIN * case.rgb + noise))


def half_shaded_faces() -> Iterator[Case]:
    """Every third portrait, with a hard shadow from the ridge of the nose outwards."""
    for item, case in _labelled_faces()[::3]:
        beyond = np.arange(case.rgb.shape[1]) - item.anatomy().meshes[0][_CENTRES["nose"], 0]
        light = np.interp(beyond, (-2, 2), (1, _SHADE))
        yield case._replace(rgb=eight_bits(case.rgb * light[:, None]))


def dark_tights() -> Iterator[Case]:
    """What is dark along the legs in street photos, and not skin by the set's label."""
    find_landmarks(photos := items("street", validation=True))
    for item in photos:
        rgb, legs = item.rgb(), item.anatomy().legs(1 / 3)
        cloth = legs & ~grown(item.skin(), 4) & (rgb.mean(axis=2) < _DARK_CLOTH)
        if cloth.sum() > legs.sum() / 4:
            yield Case(item.name, rgb, np.zeros_like(cloth), cloth)


def report_faces_in_crowds(engine: Engine) -> None:
    """A face is called face if most of the middle of its box is face or facial features."""
    called = []
    for item in items(CROWDS, validation=True):
        faces = drawn_faces()[item.name]
        if boxes := [one.box for one in faces if not one.occlusion and one.box[3] >= _CLEAR_FACE]:
            parts = engine.analyse(Photo(item.rgb(), None, [])).parts
            for x, y, width, height in boxes:
                rows = slice(round(y + 0.25 * height), round(y + 0.85 * height))
                middle = parts[rows, round(x + 0.2 * width) : round(x + 0.8 * width)]
                called.append(np.isin(middle, (Part.FACE, Part.FEATURES)).mean() > 0.5)
    print(f"Clear faces in crowds called face: {np.mean(called):.1%} of {len(called)}")


def report_mattes(engine: Engine) -> None:
    shares = []
    for item in faces_with_landmarks():
        analysis = engine.analyse(Photo(item.rgb(), None, []))
        if (features := item.anatomy().features()).any():
            shares.append([analysis.matte[features].mean(), analysis.mask[features].mean()])
    matte, mask = np.mean(shares, axis=0)
    print(f"Eyes, brows and lips: {matte:.1%} in the matte, {mask:.1%} in the mask")


SETS: dict[str, Callable[[], Iterable[Case]]] = {
    "close-ups": close_ups,
    "dark faces": dark_faces,
    "noisy dark faces": noisy_dark_faces,
    "half-shaded faces": half_shaded_faces,
    "dark tights": dark_tights,
}
