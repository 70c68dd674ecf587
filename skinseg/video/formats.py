"""Which files count as clips, and which containers can hold each output. `--help` imports it."""

import os

SUFFIXES = {  # for each output type; the first is the default
    "mask": (".mkv", ".mov", ".mp4"),
    "probability": (".mkv", ".mov", ".mp4"),
    "matte": (".mkv", ".mov", ".mp4"),
    "people": (".mkv",),  # only a lossless clip keeps the numbers
    "overlay": (".mp4", ".mov", ".mkv"),
    "cutout": (".mov", ".mkv"),
}
REDACTED_SUFFIXES = (".mp4", ".mov", ".mkv", ".m4v")
FRAME_RATE = 25  # of numbered frames, unless another is given
ANIMATION_KINDS = ("Gif", "WebP", "Png")  # as `image_kind` names them
_ANIMATION_SUFFIXES = (".gif", ".webp", ".png", ".apng")


def redacted_suffix(source: str) -> str:
    """Return the suffix for a clip's redacted copy: its own if we can write that, or else .mp4."""
    suffix = os.path.splitext(source)[1]
    return suffix if suffix.lower() in REDACTED_SUFFIXES else REDACTED_SUFFIXES[0]


def is_animation(path: str) -> bool:
    """Tell whether a file is a GIF, WebP or PNG with more than one frame."""
    return animation_kind(path) is not None


def animation_kind(path: str) -> str | None:
    """Return Pillow's name for the format of an animation, or None for any other file."""
    if not (path.lower().endswith(_ANIMATION_SUFFIXES) and os.path.isfile(path)):
        return None
    from skinseg.images.decode import HEAD_BYTES, image_kind
    from skinseg.images.pillow import open_plugin

    try:
        with open(path, "rb") as file:
            kind = image_kind(file.read(HEAD_BYTES))
            if kind not in ANIMATION_KINDS:
                return None
            image = open_plugin(kind, file, float("inf"))
            return kind if getattr(image, "is_animated", False) else None
    except Exception:  # whoever reads the file next says what is wrong with it
        return None
