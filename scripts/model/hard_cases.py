"""Validation sets of close-ups, of dim faces, of faces in crowds and of dark tights."""

import itertools
from collections.abc import Iterator

import cv2
import numpy as np

from scripts.model.anatomy import SHINS, THIGHS, bones, draw_line, grown, limb_thickness
from scripts.model.faces.boxes import CROWDS, drawn_faces
from scripts.model.photos import Item, find_landmarks, items
from scripts.model.validation import Case, eight_bits
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.parts import Part
from skinseg.training.tones import typology_angle

_CENTRES = {"nose": 4, "mouth": 0, "cheek": 205}  # points of the face mesh
_CLOSE_UP, _CLOSE_UP_SIDES = 0.45, (100, 160, 250)  # of the face's width, and pixels
_GAIN, _NOISE = 0.3, 7  # of a dim face; the noise is in levels
_CLEAR_FACE = 40  # pixels of height
_DARK_CLOTH = 70  # levels


def faces_with_landmarks() -> list[Item]:
    """The validation portraits that have a face mesh, the darkest skin first."""
    found = [item for k in ("portraits", "everyday-faces") for item in items(k, validation=True)]
    find_landmarks(found)
    marked = (item for item in found if len(item.anatomy().meshes))
    return sorted(marked, key=lambda item: typology_angle(item.rgb(), item.anatomy().cheeks()) or 0)


def close_ups() -> Iterator[Case]:
    """A nose, a mouth or a cheek fills the frame. Only the cheeks and nose are surely skin."""
    kinds = itertools.cycle(itertools.product(_CENTRES.items(), _CLOSE_UP_SIDES))
    for item, ((name, point), side) in zip(faces_with_landmarks(), kinds, strict=False):
        mesh = (anatomy := item.anatomy()).meshes[0]
        size, centre = [round(_CLOSE_UP * np.ptp(mesh[:, 0]))] * 2, mesh[point].tolist()
        planes = item.rgb(), anatomy.cheeks() * np.uint8(255), anatomy.features() * np.uint8(255)
        rgb, skin, other = (
            cv2.resize(cv2.getRectSubPix(one, size, centre), (side, side)) for one in planes
        )
        yield Case(f"{item.name} ({name})", rgb, skin > 127, other > 127)


def noisy_dark_faces() -> Iterator[Case]:
    """The darkest third of the portraits, dimmed and given a sensor's noise."""
    random, faces = np.random.default_rng(0), faces_with_landmarks()
    for item in faces[: len(faces) // 3]:
        rgb, anatomy = item.rgb(), item.anatomy()
        dim = eight_bits(_GAIN * rgb + random.normal(0, _NOISE, rgb.shape))
        yield Case(item.name, dim, anatomy.cheeks(), anatomy.features())


def dark_tights() -> Iterator[Case]:
    """What is dark along the legs in street photos, and not skin by the set's label."""
    find_landmarks(photos := items("street", validation=True))
    for item in photos:
        legs = np.zeros((rgb := item.rgb()).shape[:2], np.uint8)
        for pose in item.anatomy().poses:
            for start, stop in bones(pose, THIGHS + SHINS):
                draw_line(legs, start, stop, limb_thickness(pose) / 3, 1)
        cloth = (legs > 0) & ~grown(item.skin(), 4) & (rgb.mean(axis=2) < _DARK_CLOTH)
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


SETS = {"close-ups": close_ups, "noisy dark faces": noisy_dark_faces, "dark tights": dark_tights}
