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

_MESH_SIDE = 256
_MESH_MARGIN = 1.9  # of the crop around a detected face
_TILED_ABOVE = 400  # pixels on the short side; the detector itself sees 192


class Finder:
    def __init__(self) -> None:
        self._detector = solutions.face_detection.FaceDetection(0.45, model_selection=1)
        self._mesh = solutions.face_mesh.FaceMesh(True, refine_landmarks=True)
        self._hands = solutions.hands.Hands(True, max_num_hands=4, model_complexity=0)
        self._pose = solutions.pose.Pose(True, enable_segmentation=True)

    def find(self, rgb: Any) -> dict[str, Any]:
        size = rgb.shape[1::-1]
        boxes = self._boxes(rgb)
        meshes = [mesh for box in boxes if (mesh := self._mesh_in(rgb, *box)) is not None]
        hands = self._hands.process(rgb).multi_hand_landmarks or []
        pose = self._pose.process(rgb)
        joints, body = np.empty((0, 3)), np.zeros(rgb.shape[:2], np.uint8)
        if pose.pose_landmarks:
            seen = [point.visibility for point in pose.pose_landmarks.landmark]
            joints = np.column_stack([_points(pose.pose_landmarks) * size, seen])
            body = (pose.segmentation_mask > 0.5).astype(np.uint8)
        return {
            "boxes": np.reshape(boxes, (-1, 3)),
            "meshes": np.reshape(meshes, (-1, 478, 2)),
            "hands": np.reshape([_points(hand) * size for hand in hands], (-1, 21, 2)),
            "joints": joints,
            "body": body,
        }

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
        corner, scale = np.array([x, y]) - extent / 2, _MESH_SIDE / extent
        view = np.column_stack([scale * np.eye(2), -scale * corner])
        crop = cv2.warpAffine(rgb, view, (_MESH_SIDE, _MESH_SIDE), flags=cv2.INTER_CUBIC)
        found = self._mesh.process(crop).multi_face_landmarks
        return corner + _points(found[0]) * extent if found else None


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
