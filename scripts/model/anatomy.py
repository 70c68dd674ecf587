"""Parts of the body as masks, drawn from MediaPipe's landmarks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from skinseg._types import Array, Bools

# Closed outlines, as points of the face mesh.
_EYES = (
    (33, 7, 163, 144, 145, 153, 154, 155, 133, 173, 157, 158, 159, 160, 161, 246),
    (263, 249, 390, 373, 374, 380, 381, 382, 362, 398, 384, 385, 386, 387, 388, 466),
)
_BROWS = (
    (46, 53, 52, 65, 55, 107, 66, 105, 63, 70),
    (276, 283, 282, 295, 285, 336, 296, 334, 293, 300),
)
_LIPS = (
    (61, 146, 91, 181, 84, 17, 314, 405, 321, 375, 291, 409, 270, 269, 267, 0, 37, 39, 40, 185),
)
_CHEEKS = ((117, 118, 101, 36, 205, 50), (346, 347, 330, 266, 425, 280), (197, 3, 45, 4, 275, 248))
# Pairs of a pose's joints.
UPPER_ARMS, FOREARMS, PALMS = ((11, 13), (12, 14)), ((13, 15), (14, 16)), ((15, 19), (16, 20))
THIGHS, SHINS, FEET = ((23, 25), (24, 26)), ((25, 27), (26, 28)), ((27, 31), (28, 32))
SHOULDERS, HIPS = [11, 12], [24, 23]  # in the order of the torso's outline
_LIMB_THICKNESS = 0.28  # of the torso's length
_SUBPIXEL_BITS = 4


def grown(mask: Bools, radius: float) -> Bools:
    """Widened by a radius in pixels, or narrowed by a negative one."""
    distance = cv2.distanceTransform((mask ^ (radius > 0)).astype(np.uint8), cv2.DIST_L2, 3)
    return distance <= radius if radius > 0 else distance > -radius


@dataclass(frozen=True)
class Anatomy:
    boxes: Array  # centre and side of each face
    meshes: Array  # faces × 478 × 2
    hands: Array  # hands × 21 × 2
    poses: Array  # people × 33 × (x, y, visibility)
    body: Array  # H×W, 1 on the people who have a pose

    @property
    def face_width(self) -> float | None:
        return float(np.median(self.boxes[:, 2])) if len(self.boxes) else None

    def with_boxes(self, faces: Array) -> "Anatomy":
        """With these rows of x, y, width and height, and its own boxes where they have none."""
        boxes = np.column_stack([faces[:, :2] + faces[:, 2:] / 2, np.sqrt(faces[:, 2:].prod(1))])
        apart = np.linalg.norm(self.boxes[:, None, :2] - boxes[:, :2], axis=2) > boxes[:, 2] / 2
        return replace(self, boxes=np.vstack([boxes, self.boxes[apart.all(1)]]))

    def ovals(self, faces: Array, scale: float) -> Bools:
        """The ellipses in these rows of x, y, width and height, at this share of their size."""
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        circle = 0.5 + scale / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
        return self.filled(face[:2] + face[2:] * circle for face in faces)

    def features(self) -> Bools:
        """Eyes, brows and lips, with the teeth."""
        return self._parts(_EYES + _BROWS + _LIPS)

    def cheeks(self) -> Bools:
        """The cheeks and the ridge of the nose, which hair, beard and glasses seldom cover."""
        return self._parts(_CHEEKS)

    def faces(self) -> Bools:
        return self.filled(map(hull, self.meshes))

    def heads(self) -> Bools:
        """Generous boxes around each head and neck."""
        corners = np.array([[-0.9, -1.2], [0.9, -1.2], [0.9, 1.5], [-0.9, 1.5]])
        return self.filled(box[:2] + box[2] * corners for box in self.boxes)

    def limbs(self) -> Bools:
        """Generous bands along the arms and legs, with the hands and feet."""
        canvas = self.filled(map(hull, self.hands)).astype(np.uint8)
        for pose in self.poses:
            for start, stop in bones(pose, UPPER_ARMS + FOREARMS + PALMS + THIGHS + SHINS + FEET):
                draw_line(canvas, start, stop, limb_thickness(pose), 1)
        return canvas > 0

    def legs(self, width: float) -> Bools:
        """Bands along the thighs and shins, `width` times as wide as a limb."""
        canvas = np.zeros_like(self.body)
        for pose in self.poses:
            for start, stop in bones(pose, THIGHS + SHINS):
                draw_line(canvas, start, stop, width * limb_thickness(pose), 1)
        return canvas > 0

    def _parts(self, outlines: Sequence[Sequence[int]]) -> Bools:
        return self.filled(mesh[list(outline)] for mesh in self.meshes for outline in outlines)

    def filled(self, polygons: Iterable[Array]) -> Bools:
        # At a multiple of the size, since OpenCV fills every pixel that an outline touches.
        height, width = self.body.shape
        canvas = np.zeros((3 * height, 3 * width), np.uint8)
        for polygon in polygons:
            points = np.rint((3 * polygon - 0.5) * 2**_SUBPIXEL_BITS).astype(np.int32)
            cv2.fillPoly(canvas, [points], [1], shift=_SUBPIXEL_BITS)
        return canvas[1::3, 1::3] > 0


def hull(points: Array) -> Array:
    return cv2.convexHull(points.astype(np.float32))[:, 0]


def bones(pose: Array, pairs: Sequence[tuple[int, int]], least_visibility: float = 0.3) -> Array:
    """Return the ends, n×2×2, of those pairs of joints that can both be seen."""
    ends = pose[np.array(pairs)]
    return np.asarray(ends[ends[..., 2].min(axis=1) > least_visibility, :, :2])


def limb_thickness(pose: Array) -> float:
    torso = pose[SHOULDERS, :2].mean(axis=0) - pose[HIPS, :2].mean(axis=0)
    return max(3.0, _LIMB_THICKNESS * float(np.hypot(*torso)))


def draw_line(canvas: Array, start: Array, stop: Array, thickness: float, value: int) -> None:
    ends = np.rint([start, stop]).astype(int).tolist()
    cv2.line(canvas, ends[0], ends[1], [value], max(1, round(thickness)))
