"""Checking the OpenCV that `import cv2` finds.

Four packages on PyPI install the same `cv2` folder, so the version that pip chose for skinseg may
have been overwritten.
"""

import re

from skinseg.errors import SkinsegError

OLDEST = (4, 12)
_REMEDY = (
    "Uninstall every opencv package that `pip list` shows, and install one of them again: "
    f'pip install "opencv-python-headless>={OLDEST[0]}.{OLDEST[1]}", or opencv-python if your own '
    "programs open windows."
)


def check_opencv() -> None:
    try:
        import cv2

        version = cv2.__version__  # uninstalling one of two packages leaves an empty folder
    except (ImportError, AttributeError) as error:
        raise SkinsegError(f"OpenCV cannot be loaded ({error}). {_REMEDY}") from error
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST:
        raise SkinsegError(f"OpenCV {version} is too old for skinseg. {_REMEDY}")
