"""Pillow's images: the simple formats that it reads for us, and those that callers pass in."""

import importlib
from typing import BinaryIO

from PIL import Image

from skinseg.images.colour import Space, camera_space, coded_space, png_space, split_alpha
from skinseg.images.exif import ORIENTATION, read_orientation, valid_orientation
from skinseg.images.stored import MORE_FRAMES, Stored, check_size, note_blank_end


def open_plugin(kind: str, file: BinaryIO, max_megapixels: float, frame: int = 0) -> Image.Image:
    """Plugins are called directly, since `Image.open` obeys a process-wide size limit."""
    file.seek(0)
    plugin = getattr(importlib.import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")
    image: Image.Image = plugin(file)
    if frame:
        image.seek(frame)
    check_size(*image.size, max_megapixels)
    if kind == "Tiff":  # with its memory in place, loading does not consult that limit either
        stored = getattr(image, "_tile_size", image.size)
        image.im = Image.new(image.mode, stored, None).im
    return image


def read_simple(kind: str, file: BinaryIO, max_megapixels: float, notes: list[str]) -> Stored:
    image = open_plugin(kind, file, max_megapixels)
    if getattr(image, "is_animated", False):
        notes.append(MORE_FRAMES)
    pixels, alpha = split_alpha(image)
    if kind == "WebP":
        file.seek(4)
        note_blank_end(file.read(int.from_bytes(file.read(4), "little")), notes)
    orientation = read_orientation(_block(image, "exif"), _block(image, "xmp"))
    return Stored(pixels, alpha, declared_space(image), orientation)


def from_image(image: Image.Image) -> Stored:
    pixels, alpha = split_alpha(image)  # first, since loading a TIFF turns it
    return Stored(pixels, alpha, declared_space(image), image_orientation(image))


def image_orientation(image: Image.Image) -> int:
    if image.format == "AVIF":  # Pillow puts the container's turn in EXIF; XMP does not count
        return read_orientation(_block(image, "exif"))
    try:
        return valid_orientation(image.getexif().get(ORIENTATION))
    except Exception:  # viewers show a photo with broken metadata as it is stored
        return 1


def declared_space(image: Image.Image) -> Space:
    info = image.info
    profile = None if image.mode == "LAB" else info.get("icc_profile")
    if codes := info.get("nclx_profile"):  # from pillow-heif
        return coded_space(codes["color_primaries"], codes["transfer_characteristics"], profile)
    if image.format == "PNG" and "srgb" not in info:
        return png_space(profile, info.get("chromaticity", ()), info.get("gamma", 0))
    return camera_space(profile, _block(image, "exif"))


def _block(image: Image.Image, name: str) -> bytes:
    block = image.info.get(name)
    return block if isinstance(block, bytes) else b""
