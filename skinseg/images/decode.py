"""From a file's bytes to its stored pixels, refusing what is too large, cut short or unknown."""

import importlib
import io
import os
from typing import BinaryIO

import cv2
import numpy as np
from PIL import Image

from skinseg._types import Array
from skinseg.errors import SkinsegError, missing_extra

_FORMATS = "JPEG, PNG, TIFF, WebP, AVIF, HEIC, BMP or GIF"
_SIGNATURES = {
    "Jpeg": (b"\xff\xd8\xff",),
    "Png": (b"\x89PNG\r\n\x1a\n",),
    "Tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "Gif": (b"GIF87a", b"GIF89a"),
    "Bmp": (b"BM",),
    "Ppm": (b"P4", b"P5", b"P6"),
}
_FLAGS = cv2.IMREAD_COLOR_RGB | cv2.IMREAD_IGNORE_ORIENTATION
_UNDECODED = 128
_END_OF_JPEG = b"\xff\xd9"


def image_kind(head: bytes) -> str:
    if not head:
        raise SkinsegError("the file is empty. Copy or export it again.")
    for kind, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return kind
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return "WebP"
    if head[4:8] == b"ftyp":
        brands = head[8 : int.from_bytes(head[:4])]
        if b"avif" in brands or b"avis" in brands:
            return "Avif"
        if any(brand in brands for brand in (b"hei", b"hev", b"mif1", b"msf1")):
            return "Heif"
    raise SkinsegError(f"this is not an image that skinseg reads. Save it as {_FORMATS}.")


def _check_size(size: tuple[int, int], max_megapixels: float) -> None:
    megapixels = size[0] * size[1] / 1e6
    if megapixels > max_megapixels:
        raise SkinsegError(
            f"{size[0]}×{size[1]} is {megapixels:.4g} megapixels, over the limit of "
            f"{max_megapixels:g}. Shrink it, or raise --max-megapixels."
        )


def open_image(file: BinaryIO, max_megapixels: float) -> Image.Image:
    """Read the header of a seekable file; pixels load on first use.

    Plugins are called directly, since `Image.open` obeys a process-wide size limit.
    """
    kind = image_kind(file.read(128))
    file.seek(0)
    if kind == "Heif":
        return _open_heif(file, max_megapixels)
    plugin = getattr(importlib.import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")
    image: Image.Image = plugin(file)
    _check_size(image.size, max_megapixels)
    if kind == "Png":  # decoding alone skips the checksums
        image.verify()
        file.seek(0)
        image = plugin(file)
    elif kind == "Tiff":  # with its memory in place, loading does not consult that limit either
        stored = getattr(image, "_tile_size", image.size)
        image.im = Image.new(image.mode, stored, None).im
    return image


def _open_heif(file: BinaryIO, max_megapixels: float) -> Image.Image:
    try:
        import pillow_heif
    except ImportError as error:
        raise missing_extra("reading HEIC", "heif") from error
    container = pillow_heif.open_heif(file)
    _check_size(container.size, max_megapixels)
    image: Image.Image = container.to_pillow()
    image.info["frames"] = len(container)
    return image


def has_more_frames(image: Image.Image) -> bool:
    """True for animations and multi-page files; not for the previews inside an MPO."""
    if image.format in ("JPEG", "MPO"):
        return False
    return bool(image.info.get("frames", 1) > 1 or getattr(image, "is_animated", False))


def decode_jpeg(image: Image.Image, file: BinaryIO) -> Array | None:
    """Decode a just-opened JPEG with OpenCV, at twice Pillow's speed; None leaves it to Pillow."""
    scan_start = file.tell()
    file.seek(0)
    data = file.read()
    if data.rfind(_END_OF_JPEG) < scan_start:
        raise EOFError("the picture has no end")
    if image.mode == "CMYK":
        return None
    path = getattr(file, "name", None)
    if isinstance(path, str) and path.isascii() and os.path.isfile(path):
        # Only `imread` fills an array of ours, which saves a copy.
        target = np.empty((image.height, image.width, 3), np.uint8)
        target[-1, -1] = _UNDECODED
        filled = cv2.imread(path, target, _FLAGS)
        if filled is target and (target[-1, -1] != _UNDECODED).any():
            return target
    pixels = _from_memory(data)
    if pixels is not None and (pixels[-1, -1] == _UNDECODED).all():
        # The decoder paints grey after an early end marker, but cannot do so without the marker.
        unmarked = data[: data.find(_END_OF_JPEG, scan_start)] + bytes(32)
        if "progressive" not in image.info and _from_memory(unmarked) is None:
            raise EOFError("the picture ends early")
    return pixels


def _from_memory(data: bytes) -> Array | None:
    return cv2.imdecode(np.frombuffer(data, np.uint8), _FLAGS)


def seekable(file: BinaryIO) -> BinaryIO:
    return file if file.seekable() else io.BytesIO(file.read())
