"""Training crops for the face network: views of photos, with insets, obstacles and other light."""

from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from scripts.model.faces import obstacles
from scripts.model.faces.boxes import boxes_of
from scripts.model.photos import items
from scripts.model.sets import NOBODY, SETS
from skinseg._types import Array
from skinseg.training.refiner import camera
from skinseg.training.refiner.recipe import log_uniform

# How often each set gives the whole crop, and how often an inset.
SHARES = {kind: use.faces for kind, use in SETS.items() if use.faces}
_INSET_SHARES = {kind: use.insets for kind, use in SETS.items() if use.insets}
_NO_FACE = 0.28  # the share of the crops that are not placed on a face
_PLAIN = 0.55  # of the others, the share with no inset and no obstacle
_LEAST_SPOILT = 15  # pixels; a smaller face is a mere blob once it is blurred or ruled
_FACE_SIDE = (10, 100)  # pixels; a face's side is the root of its box's area
_MOST_ENLARGEMENT = 2.5
_LONGEST_SIDE = 1024


class Scene(NamedTuple):
    """An 8-bit picture, and boxes on it as rows of x, y, width and height."""

    rgb: Array
    faces: Array  # a fifth column counts anticlockwise quarter turns
    unknown: Array

    def turned(self, quarters: int) -> "Scene":
        rgb, faces, unknown = self
        for _ in range(quarters):
            faces, unknown = faces.copy(), unknown.copy()
            for boxes in (faces, unknown):
                x, y, width, height = boxes[:, :4].T.copy()
                boxes[:, :4] = np.column_stack([y, rgb.shape[1] - x - width, height, width])
            faces[:, 4] = (faces[:, 4] + 1) % 4
            rgb = np.rot90(rgb)
        return Scene(np.ascontiguousarray(rgb), faces, unknown)


def _load(kind: str) -> list[Scene]:
    scenes = []
    for item in items(kind, validation=False):
        rgb, (faces, unknown) = item.rgb(), boxes_of(item)
        if (scale := min(1, _LONGEST_SIDE / max(rgb.shape))) < 1:
            rgb = cv2.resize(rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        faces = faces[faces[:, 2:].min(1) > 1]
        if len(faces) or kind in NOBODY:
            scenes.append(Scene(rgb, np.pad(faces * scale, [(0, 0), (0, 1)]), unknown * scale))
    return scenes


@dataclass
class FaceCropper:
    photos: dict[str, list[Scene]]  # by set
    # Places that the network takes for faces: the numbers of a set and a photo, and a box.
    mistakes: Array = field(default_factory=lambda: np.zeros((0, 6)))

    @classmethod
    def of_training_photos(cls) -> "FaceCropper":
        return cls({kind: photos for kind in SHARES if (photos := _load(kind))})

    def crop(self, side: int, random: Generator) -> Scene:
        if random.random() < _NO_FACE:
            return self._without_face(side, random)
        photo = self._photo(SHARES, random)
        scene = _view(photo, (side, side), log_uniform(random, _FACE_SIDE), 0.42, random)
        areas = scene.faces[:, 2:4].prod(1)
        face_side = float(np.sqrt(np.median(areas))) if len(areas) else 30.0
        if random.random() < _PLAIN:
            if random.random() < 0.6:
                scene = scene._replace(rgb=camera.photograph(scene.rgb.astype(np.float32), random))
            return scene.turned(_quarters(0.06, random))
        self._obstruct_faces(scene, random)
        # A small photo leaves most of the crop empty, and the insets fill it.
        if random.random() < (0.2 if len(scene.faces) > 2 else 0.55):
            for _ in range(random.integers(1, 5)):
                scene = _with_inset(scene, self._inset(side, random), random)
        return _photographed(scene, face_side, random).turned(_quarters(0.3, random))

    def _without_face(self, side: int, random: Generator) -> Scene:
        """A view of one of the network's mistakes, or else of any place in a photo."""
        if len(self.mistakes) and random.random() < 0.8:
            kind, number, *box = self.mistakes[random.integers(len(self.mistakes))]
            photo = self.photos[list(self.photos)[int(kind)]][int(number)]
            seen_at = min(np.sqrt(box[2] * box[3]), 70) * log_uniform(random, (0.8, 1.4))
        else:
            photo, seen_at = self._photo(SHARES, random), 30 * log_uniform(random, (0.3, 1.5))
            box = [*(random.random(2) * photo.rgb.shape[1::-1]), 30, 30]
        scene = _view(photo, (side, side), seen_at, 0.35, random, np.array([box]))
        if random.random() < 0.3:
            obstacles.letter(scene.rgb, random)
            scene = _keeping(scene, np.full(len(scene.faces), 0.3))  # a letter may lie on a face
        if random.random() < 0.5:
            scene = scene._replace(rgb=camera.photograph(scene.rgb.astype(np.float32), random))
        return scene.turned(_quarters(0.15, random))

    def _photo(self, shares: dict[str, float], random: Generator) -> Scene:
        weights = np.array([share * (kind in self.photos) for kind, share in shares.items()])
        photos = self.photos[random.choice(list(shares), p=weights / weights.sum())]
        # Of two photos, the one with more faces is the likelier.
        pair = [photos[int(index)] for index in random.integers(len(photos), size=2)]
        odds = np.sqrt([len(photo.faces) + 0.01 for photo in pair])
        return pair[1] if random.random() * odds.sum() > odds[0] else pair[0]

    def _obstruct_faces(self, scene: Scene, random: Generator) -> None:
        if random.random() < 0.45:
            other = _view(self._photo(SHARES, random), scene.rgb.shape[1::-1], 300, 1, random).rgb
            for face in scene.faces[scene.faces[:, 2] > 12, :4]:
                if (chance := random.random()) < 0.2:
                    obstacles.wear(scene.rgb, face, random)
                elif chance < 0.45:
                    obstacles.occlude(scene.rgb, face, other, random)

    def _inset(self, side: int, random: Generator) -> Scene:
        """A portrait, as on a poster or a contact sheet. Some show no face."""
        face_side = log_uniform(random, (13, 64))
        size = face_side * log_uniform(random, (1.1, 3.5)) * random.uniform(0.85, 1.15, 2)
        width, height = np.minimum(size, 0.7 * side).astype(int)
        if random.random() < 0.25:
            return self._without_face(int(width), random)
        photo = self._photo(_INSET_SHARES, random)
        inset = _view(photo, (width, height), face_side, 0.1, random)
        if len(inset.faces) == 1 and face_side > 16 and random.random() < 0.12:
            obstacles.wear(inset.rgb, inset.faces[0, :4], random)
        if random.random() < 0.35:
            inset = _photographed(inset, face_side, random)
        return inset.turned(_quarters(0.1, random))


def _quarters(chance: float, random: Generator) -> int:
    return int(random.integers(1, 4)) if random.random() < chance else 0


def _view(
    photo: Scene,
    size: tuple[int, ...],
    face_side: float,
    off_centre: float,
    random: Generator,
    boxes: Array | None = None,
) -> Scene:
    """A view of `size`, width first, in which one of the faces, or `boxes`, has about that side."""
    boxes = photo.faces if boxes is None else boxes
    if len(boxes):
        sides = np.sqrt(boxes[:, 2:4].prod(1))
        odds = np.minimum(sides / face_side, 1) ** 2  # rather than enlarge a small face
        chosen = random.choice(len(sides), p=odds / odds.sum())
        scale = min(face_side / sides[chosen], _MOST_ENLARGEMENT)
        centre = boxes[chosen, :2] + boxes[chosen, 2:4] / 2
    else:
        scale = min(max(size) / min(photo.rgb.shape[:2]) * log_uniform(random, (0.7, 4)), 2.5)
        centre = random.uniform(0.3, 0.7, 2) * photo.rgb.shape[1::-1]
    angle = np.radians(random.choice([0, 7, 22], p=[0.5, 0.35, 0.15]) * random.normal())
    cos, sin = np.cos(angle), np.sin(angle)
    stretch = np.exp(random.normal(0, 0.06)) * random.choice([-1, 1])
    linear = scale * np.array([[cos, -sin], [sin, cos]]) * [stretch, 1]
    shift = (0.5 + off_centre * random.uniform(-1, 1, 2)) * size - linear @ centre
    if off_centre > 0.25 and random.random() < 0.75:  # move the photo's border out of the view
        ends = linear @ photo.rgb.shape[1::-1]
        limits = np.sort([-np.minimum(ends, 0), size - np.maximum(ends, 0)], axis=0)
        shift = np.clip(shift, *limits)

    def moved(boxes: Array) -> Array:
        centres = (boxes[:, :2] + boxes[:, 2:4] / 2) @ linear.T + shift
        sides = np.sqrt(boxes[:, 2:4] ** 2 @ linear.T**2)  # of the box around the turned oval
        return np.hstack([centres - sides / 2, sides, boxes[:, 4:]])

    rgb = _warped(photo.rgb, linear, shift, size, random)
    view = Scene(rgb, moved(photo.faces), moved(photo.unknown))
    return _within(view, np.array([0, 0, *size]))


def _warped(
    rgb: Array, linear: Array, shift: Array, size: tuple[int, ...], random: Generator
) -> Array:
    """`linear` and `shift` map positions that count from the corner of the first pixel."""
    corners = (np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * size - shift) @ np.linalg.inv(linear).T
    limit = np.array(rgb.shape[1::-1])
    start = np.clip(corners.min(0) - 2, 0, limit - 1).astype(int)
    end = np.clip(corners.max(0) + 3, start + 1, limit).astype(int)
    part, shift = rgb[start[1] : end[1], start[0] : end[0]], shift + linear @ start
    if (scale := np.sqrt(abs(np.linalg.det(linear)))) < 0.75:
        shrunk = np.maximum(1, (end - start) * scale * random.uniform(1, 1.33)).astype(int)
        part = cv2.resize(part, tuple(shrunk), interpolation=cv2.INTER_AREA)
        linear = linear * (end - start) / shrunk
    matrix = np.column_stack([linear, shift + linear @ [0.5, 0.5] - 0.5])
    border = [random.choice([0, 127, 127, 255, random.uniform(0, 255)])] * 3
    return cv2.warpAffine(part, matrix, size, flags=cv2.INTER_CUBIC, borderValue=border)


def _share_inside(boxes: Array, area: Array) -> Array:
    ends = np.minimum(boxes[:, :2] + boxes[:, 2:4], area[:2] + area[2:])
    shared = (ends - np.maximum(boxes[:, :2], area[:2])).clip(0).prod(1)
    return np.asarray(shared / (boxes[:, 2:4].prod(1) + 1e-9))


def _keeping(scene: Scene, visible: Array) -> Scene:
    """A face counts while half of it is visible, and is unknown while any of it is."""
    partly = scene.faces[(visible > 0.1) & (visible < 0.5), :4]
    return Scene(scene.rgb, scene.faces[visible >= 0.5], np.vstack([scene.unknown, partly]))


def _within(scene: Scene, area: Array) -> Scene:
    scene = scene._replace(unknown=scene.unknown[_share_inside(scene.unknown, area) > 0.1])
    return _keeping(scene, _share_inside(scene.faces, area))


def _with_inset(scene: Scene, inset: Scene, random: Generator) -> Scene:
    height, width = inset.rgb.shape[:2]
    x, y = random.integers(0, np.subtract(scene.rgb.shape[1::-1], (width, height)) + 1)
    under = scene.rgb[y : y + height, x : x + width]
    alpha = np.ones((height, width), np.float32)
    if random.random() < 0.5:  # with soft edges, so that no frame gives the face away
        across, down = (np.linspace(-1, 1, n, dtype=np.float32) ** 2 for n in (width, height))
        alpha = np.clip(3.5 * (1.1 - across - down[:, None]), 0, 1)
    under[:] = cv2.blendLinear(inset.rgb, under, alpha, 1 - alpha)
    scene = _keeping(scene, 1 - _share_inside(scene.faces, np.array([x, y, width, height])))
    inset = _within(inset, np.array([0.06, 0.06, 0.88, 0.88]) * ([width, height] * 2))
    faces, unknown = np.add(inset.faces, [x, y, 0, 0, 0]), np.add(inset.unknown, [x, y, 0, 0])
    return Scene(scene.rgb, np.vstack([scene.faces, faces]), np.vstack([scene.unknown, unknown]))


def _photographed(scene: Scene, face_side: float, random: Generator) -> Scene:
    rgb, kind = scene.rgb, random.random()
    if kind < 0.29:
        scene = _keeping(scene, np.where(scene.faces[:, 2:4].prod(1) < _LEAST_SPOILT**2, 0.3, 1))
    if kind < 0.13:
        obstacles.rule_lines(rgb, face_side, random)
    elif kind < 0.17:
        if face_side > 20:
            obstacles.halftone(rgb, face_side, random)
    elif kind < 0.25:
        rgb = cv2.GaussianBlur(rgb, (0, 0), face_side * random.uniform(0.015, 0.07))
    elif kind < 0.29:
        rgb = cv2.filter2D(rgb, -1, camera.streak(face_side * random.uniform(0.1, 0.3), random))
    if random.random() < 0.8:
        side = max(rgb.shape)  # the camera takes square pictures
        square = cv2.copyMakeBorder(
            rgb, 0, side - rgb.shape[0], 0, side - rgb.shape[1], cv2.BORDER_REPLICATE
        ).astype(np.float32)
        if random.random() < 0.12:
            square = camera.in_shadow(square, random)
        rgb = camera.photograph(square, random)[: rgb.shape[0], : rgb.shape[1]].copy()
    if random.random() < 0.05 and rgb.mean() > 60:
        obstacles.darken(rgb, random)
    return scene._replace(rgb=rgb)
