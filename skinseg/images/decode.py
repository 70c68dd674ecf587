"""From a file's bytes to its stored pixels, refusing what is too large, cut short or unknown."""

import importlib
import io
from typing import BinaryIO

from PIL import Image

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


def image_kind(head: bytes) -> str | None:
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
    return None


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
    kind = image_kind(head := file.read(128))
    file.seek(0)
    if not head:
        raise SkinsegError("the file is empty. Copy or export it again.")
    if kind is None:
        raise SkinsegError(f"this is not an image that skinseg reads. Save it as {_FORMATS}.")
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


def seekable(file: BinaryIO) -> BinaryIO:
    return file if file.seekable() else io.BytesIO(file.read())
