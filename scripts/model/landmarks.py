"""Find faces, hands and bodies with MediaPipe: a second opinion that does not rest on colour.

MediaPipe needs NumPy 1, so this file runs in an environment of its own and imports nothing of
ours. Each line of standard input is a photo's path, a tab, and the .npz file to write.
"""

import os
import sys
from typing import Any

import cv2
import numpy as np
from mediapipe.python import solutions

_CROP_SIDE = 256
_MOST_POSES = 4
_LEAST_FOREARM = 35  # pixels; with less, a hand has no fingers to find
_MESH_MARGIN = 1.9  # of the crop around a detected face
_TILED_ABOVE = 400  # pixels on the short side; the detector itself sees 192


class Finder:
    def __init__(self) -> None:
        self._detector = solutions.face_detection.FaceDetection(0.45, model_selection=1)
        self._mesh = solutions.face_mesh.FaceMesh(True, refine_landmarks=True)
        self._hands = solutions.hands.Hands(True, max_num_hands=4, model_complexity=0)
        self._pose = solutions.pose.Pose(True, enable_segmentation=True)

    def find(self, rgb: Any) -> dict[str, Any]:
        boxes = self._boxes(rgb) or self._frame_filling_boxes(rgb)
        meshes = [mesh for box in boxes if (mesh := self._mesh_in(rgb, *box)) is not None]
        poses, body = self._poses(rgb, min(max(len(boxes), 1), _MOST_POSES))
        return {
            "boxes": np.reshape(boxes, (-1, 3)),
            "meshes": np.reshape(meshes, (-1, 478, 2)),
            "hands": np.reshape(self._all_hands(rgb, poses), (-1, 21, 2)),
            "poses": np.reshape(poses, (-1, 33, 3)),
            "body": body,
        }

    def _poses(self, rgb: Any, people: int) -> tuple[list[Any], Any]:
        """MediaPipe finds one pose, so each person is painted out before the next is sought."""
        poses, body, rest = [], np.zeros(rgb.shape[:2], np.uint8), rgb.copy()
        for _ in range(people):
            if not (pose := self._pose.process(rest)).pose_landmarks:
                break
            person = pose.segmentation_mask > 0.5
            if body[person].sum() >= person.sum() / 2:  # the painted shape was found again
                break
            seen = [point.visibility for point in pose.pose_landmarks.landmark]
            poses.append(np.column_stack([_points(pose.pose_landmarks) * rgb.shape[1::-1], seen]))
            body[person] = 1
            rest[cv2.dilate(body, np.ones((9, 9), np.uint8)) > 0] = 128
        return poses, body

    def _all_hands(self, rgb: Any, poses: list[Any]) -> list[Any]:
        """Small hands are found only in a crop around the wrist."""
        found = self._hands.process(rgb).multi_hand_landmarks or []
        hands = [_points(hand) * rgb.shape[1::-1] for hand in found]
        for elbow, wrist in (pose[[13 + side, 15 + side]] for pose in poses for side in (0, 1)):
            forearm = np.hypot(*(wrist - elbow)[:2])
            known = any(np.hypot(*(hand[0] - wrist[:2])) < forearm / 2 for hand in hands)
            if not known and wrist[2] > 0.5 and forearm > _LEAST_FOREARM:
                crop, corner = _square(rgb, (wrist + 0.25 * (wrist - elbow))[:2], 2 * forearm)
                found = self._hands.process(crop).multi_hand_landmarks or []
                hands += [corner + _points(hand) * 2 * forearm for hand in found[:1]]
        return hands

    def _boxes(self, rgb: Any) -> list[tuple[float, float, float]]:
        """Centre and side of each face."""
        height, width = rgb.shape[:2]
        boxes = self._detect(rgb, 0, 0)
        if min(height, width) > _TILED_ABOVE and all(side < width / 6 for *_, side in boxes):
            tile = min(height, width) // 2
            for top in np.linspace(0, height - tile, round(1.5 * height / tile), dtype=int):
                for left in np.linspace(0, width - tile, round(1.5 * width / tile), dtype=int):
                    boxes += self._detect(rgb[top : top + tile, left : left + tile], left, top)
        kept: list[tuple[float, float, float]] = []
        for x, y, side in boxes:
            if all(np.hypot(x - u, y - v) > 0.6 * max(side, other) for u, v, other in kept):
                kept.append((x, y, side))
        return kept

    def _frame_filling_boxes(self, rgb: Any) -> list[tuple[float, float, float]]:
        """The detector finds a face that fills the photo only once the photo has a margin."""
        margin = min(rgb.shape[:2])
        boxes = self._detect(np.pad(rgb, [(margin,) * 2, (margin,) * 2, (0, 0)]), -margin, -margin)
        return [box for box in boxes if box[2] > margin / 3]

    def _detect(self, rgb: Any, left: int, top: int) -> list[tuple[float, float, float]]:
        height, width = rgb.shape[:2]
        found = self._detector.process(np.ascontiguousarray(rgb)).detections or []
        return [
            (
                left + (box.xmin + box.width / 2) * width,
                top + (box.ymin + box.height / 2) * height,
                box.width * width,
            )
            for box in (face.location_data.relative_bounding_box for face in found)
        ]

    def _mesh_in(self, rgb: Any, x: float, y: float, side: float) -> Any:
        extent = _MESH_MARGIN * side
        crop, corner = _square(rgb, np.array([x, y]), extent)
        found = self._mesh.process(crop).multi_face_landmarks
        return corner + _points(found[0]) * extent if found else None


def _square(rgb: Any, centre: Any, extent: float) -> tuple[Any, Any]:
    """A square of the photo at the size that the models take, and its top left corner."""
    corner, scale = centre - extent / 2, _CROP_SIDE / extent
    view = np.column_stack([scale * np.eye(2), -scale * corner])
    return cv2.warpAffine(rgb, view, (_CROP_SIDE, _CROP_SIDE), flags=cv2.INTER_CUBIC), corner


def _points(landmarks: Any) -> Any:
    return np.array([(point.x, point.y) for point in landmarks.landmark])


def main() -> None:
    finder = Finder()
    for line in sys.stdin:
        photo, target = line.rstrip("\n").split("\t")
        found = finder.find(cv2.cvtColor(np.asarray(cv2.imread(photo)), cv2.COLOR_BGR2RGB))
        with open(f"{target}.partial", "wb") as file:
            np.savez_compressed(file, **found)
        os.replace(f"{target}.partial", target)


if __name__ == "__main__":
    main()
