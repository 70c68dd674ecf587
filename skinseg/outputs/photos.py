"""Encoding a picture in a photo's format, from its pixels and with no metadata but credits."""

import io
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

from skinseg._types import Array
from skinseg.errors import SkinsegError, missing_extra
from skinseg.images.credits import EXIF_TAGS, IPTC_RESOURCE, IPTC_TAG, NO_CREDITS, XMP_TAG, Credits
from skinseg.outputs.png import by_libpng
from skinseg.outputs.seals import PNG_HEADER_BYTES, png_chunk

_TIFF_PROFILE_TAG = 34675
_JFIF_BYTES = 20  # the start of a JPEG, and its first segment
_PIECE = 65_000  # bytes in one segment


class PhotoFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    settings: dict[str, Any]  # for its encoder
    alpha: bool = True
    profile: bool = True  # and credits
    sixteen_bits: bool = False
    grey: bool = False


TIFF = PhotoFormat("TIFF", (".tif", ".tiff"), {}, sixteen_bits=True, grey=True)
FORMATS = (
    PhotoFormat(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        {"quality": 95},
        alpha=False,
        grey=True,
    ),
    PhotoFormat("PNG", (".png",), {}, sixteen_bits=True, grey=True),
    TIFF,
    PhotoFormat("WEBP", (".webp",), {"lossless": True, "exact": True, "method": 1, "quality": 20}),
    PhotoFormat("AVIF", (".avif",), {"quality": 95, "subsampling": "4:4:4", "speed": 10}),
    PhotoFormat(
        "HEIC", (".heic", ".heif", ".hif"), {"quality": 80, "enc_params": {"preset": "ultrafast"}}
    ),
    PhotoFormat("BMP", (".bmp",), {}, alpha=False, profile=False),
    PhotoFormat("PPM", (".ppm",), {}, alpha=False, profile=False),
)
FORMAT_OF_SUFFIX = {suffix: one for one in FORMATS for suffix in one.suffixes}


def encode_photo(
    picture: Array, form: PhotoFormat, profile: bytes | None = None, credits: Credits = NO_CREDITS
) -> bytes:
    """Return the file for a grey, RGB or RGBA picture. `form` must allow its depth and alpha."""
    encoder = {"JPEG": _jpeg, "PNG": _png, "TIFF": _tiff, "HEIC": _heic}.get(form.name, _by_pillow)
    try:
        return encoder(picture, form, profile, credits)
    except SkinsegError:
        raise
    except (OSError, ValueError, RuntimeError) as error:  # such as a side too long for the format
        raise SkinsegError(
            f"the result cannot be stored as {form.name} ({error}). Give -o a name ending in .png."
        ) from error


def _jpeg(picture: Array, form: PhotoFormat, profile: bytes | None, credits: Credits) -> bytes:
    """Pillow would first copy the pixels."""
    import simplejpeg

    colours = ("GRAY", "Gray") if picture.ndim == 2 else ("RGB", "444")
    pixels = np.ascontiguousarray(np.atleast_3d(picture))
    data = memoryview(simplejpeg.encode_jpeg(pixels, form.settings["quality"], *colours))
    pieces = [profile[at : at + _PIECE] for at in range(0, len(profile), _PIECE)] if profile else []
    iptc = credits.iptc_block()
    resource = struct.pack(">4sHxxI", b"8BIM", IPTC_RESOURCE, len(iptc))
    segments = [
        (0xE1, b"Exif\0\0", credits.exif_block()),
        (0xE1, b"http://ns.adobe.com/xap/1.0/\0", credits.xmp_block()),
        *((0xE2, b"ICC_PROFILE\0%c%c" % (n, len(pieces)), one) for n, one in enumerate(pieces, 1)),
        (0xED, b"Photoshop 3.0\0" + resource, iptc + bytes(len(iptc) % 2)),
    ]
    if any(len(body) > _PIECE for *_, body in segments):
        raise ValueError("its credits are too long")
    metadata = [
        struct.pack(">BBH", 0xFF, marker, 2 + len(name + body)) + name + body
        for marker, name, body in segments
        if body
    ]
    return b"".join([data[:_JFIF_BYTES], *metadata, data[_JFIF_BYTES:]])


def _png(picture: Array, form: PhotoFormat, profile: bytes | None, credits: Credits) -> bytes:
    data = memoryview(by_libpng(picture, flat=False))
    exif, xmp = credits.exif_block(), credits.xmp_block()
    chunks = {
        b"iCCP": profile and b"ICC profile\0\0" + zlib.compress(profile),
        b"eXIf": exif,
        b"iTXt": xmp and b"XML:com.adobe.xmp\0\0\0\0\0" + xmp,
    }
    metadata = [png_chunk(kind, body) for kind, body in chunks.items() if body]
    return b"".join([data[:PNG_HEADER_BYTES], *metadata, data[PNG_HEADER_BYTES:]])


def _tiff(picture: Array, form: PhotoFormat, profile: bytes | None, credits: Credits) -> bytes:
    import tifffile

    blocks = {
        _TIFF_PROFILE_TAG: profile,
        XMP_TAG: credits.xmp_block(),
        IPTC_TAG: credits.iptc_block(),
    }
    texts = {EXIF_TAGS[name]: credits.exif_text(name) for name in credits.exif}
    caption = texts.pop(EXIF_TAGS["description"], None)
    tags = [(tag, 7, len(block), block, True) for tag, block in blocks.items() if block]
    tifffile.imwrite(
        file := io.BytesIO(),
        picture,
        photometric="minisblack" if picture.ndim == 2 else "rgb",
        planarconfig=None if picture.ndim == 2 else "contig",
        extrasamples=["unassalpha"] if picture.shape[2:] == (4,) else None,
        compression="zlib",
        compressionargs={"level": 1},
        predictor=True,
        metadata=None,
        software=False,
        description=caption,
        extratags=tags + [(tag, 2, len(text), text, True) for tag, text in texts.items()],
    )
    return file.getvalue()


def _heic(picture: Array, form: PhotoFormat, profile: bytes | None, credits: Credits) -> bytes:
    try:
        import pillow_heif
    except ImportError as error:
        raise missing_extra("writing HEIC", "heif") from error
    from PIL import Image

    image = pillow_heif.from_pillow(Image.fromarray(picture))
    image.info.update(_metadata(profile, credits))
    image.save(file := io.BytesIO(), **form.settings)
    return file.getvalue()


def _by_pillow(picture: Array, form: PhotoFormat, profile: bytes | None, credits: Credits) -> bytes:
    from PIL import Image

    image = Image.fromarray(np.ascontiguousarray(picture))
    image.save(file := io.BytesIO(), form.name, **form.settings, **_metadata(profile, credits))
    return file.getvalue()


def _metadata(profile: bytes | None, credits: Credits) -> dict[str, Any]:
    exif = credits.exif_block()
    blocks = {
        "icc_profile": profile,
        "exif": exif and b"Exif\0\0" + exif,
        "xmp": credits.xmp_block(),
    }
    return {name: block for name, block in blocks.items() if block}
