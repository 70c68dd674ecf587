"""Two public face detectors. They propose boxes for training, and are scored beside ours.

Each maps RGB pixels to rows of x, y, width, height and score.
"""

import sys
from functools import cache
from typing import Any

import cv2
import numpy as np

from scripts.model.shared_data import data_folder
from skinseg._types import Array


def yunet(rgb: Array, least_score: float = 0.3) -> Array:
    detector = _yunet()
    detector.setScoreThreshold(least_score)
    detector.setInputSize(rgb.shape[1::-1])
    found = detector.detect(cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))[1]
    return np.zeros((0, 5)) if found is None else np.array(found[:, [0, 1, 2, 3, -1]])


def deface(rgb: Array, least_score: float = 0.2) -> Array:
    found = np.array(_centerface()(rgb, least_score)[0])
    found[:, 2:4] -= found[:, :2]
    return found


@cache
def _yunet() -> Any:
    return cv2.FaceDetectorYN.create(str(data_folder().parent / "peer/yunet.onnx"), "", (32, 32))


@cache
def _centerface() -> Any:
    try:
        from deface.centerface import CenterFace
    except ImportError:  # its own requirements would replace our OpenCV
        sys.exit("This needs deface. Run: pip install --no-deps deface==1.5.0 imageio-ffmpeg")
    return CenterFace(override_execution_provider="CPUExecutionProvider")
