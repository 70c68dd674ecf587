"""Write sample_images/astronaut.jpg from scikit-image, which ships that photo."""

import os
from importlib.resources import files
from pathlib import Path

from PIL import Image


def astronaut() -> Path:
    """Return the photo's path, after writing it if it is missing."""
    path = Path(__file__).resolve().parents[2] / "sample_images" / "astronaut.jpg"
    if not path.exists():
        part = path.with_suffix(f".{os.getpid()}.part")  # several test workers may start at once
        with (files("skimage") / "data" / "astronaut.png").open("rb") as source:
            Image.open(source).save(part, "JPEG", quality=93)
        part.replace(path)
    return path


if __name__ == "__main__":
    astronaut()
