"""The one reader: any photo in, upright 8-bit sRGB out."""

import contextlib
import os
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, TypeAlias

import cv2
import numpy as np
from PIL import Image

from skinseg._types import Array
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError
from skinseg.images.colour import split_alpha, to_srgb
from skinseg.images.decode import has_more_frames, open_image, seekable
from skinseg.images.files import file_error
from skinseg.images.jpeg import decode_jpeg

ImageInput: TypeAlias = str | os.PathLike[str] | Image.Image | Array

_ORIENTATION = 0x0112
_HEAD_BYTES = 16384


class Photo(NamedTuple):
    rgb: Array  # H×W×3 uint8, C order
    alpha: Array | None  # H×W uint8, or None if opaque
    notes: list[str]  # warnings for the user
    orientation: int = 1  # the EXIF orientation, 1–8, by which the stored pixels were turned


@contextlib.contextmanager
def naming_errors(name: object) -> Iterator[None]:
    """Turn whatever a decoder raises into an error that names the file."""
    try:
        yield
    except SkinsegError as error:
        raise SkinsegError(f"{name}: {error}") from error
    except Image.DecompressionBombError as error:  # some of Pillow's decoders insist on it
        raise SkinsegError(
            f"{name}: too many pixels for Pillow to read in this format. Save it as JPEG or PNG."
        ) from error
    except MemoryError as error:
        raise SkinsegError(f"{name}: too large for the free memory. Use fewer --jobs.") from error
    except Exception as error:  # decoders raise a dozen kinds on damaged data
        if isinstance(error, OSError) and (error.errno or 0) > 0:
            raise file_error(name, "read", error) from error
        raise SkinsegError(
            f"{name}: the image is truncated, damaged or of an unsupported kind "
            f"({str(error).strip()}). Copy or export it again."
        ) from error


def read_photo(path: str | os.PathLike[str], max_megapixels: float = MAX_MEGAPIXELS) -> Photo:
    with naming_errors(os.fspath(path)), open(path, "rb") as file:
        return _decode(seekable(file), max_megapixels)


def read_stream(stream: BinaryIO, name: str, max_megapixels: float = MAX_MEGAPIXELS) -> Photo:
    with naming_errors(name):
        return _decode(seekable(stream), max_megapixels)


def as_photo(image: ImageInput, *, bgr: bool, max_megapixels: float) -> Photo:
    if isinstance(image, np.ndarray):
        return _from_array(image, bgr)
    if not isinstance(image, str | os.PathLike | Image.Image):
        raise TypeError(
            f"Expected a path, a PIL image or a NumPy array; got {type(image).__name__}."
        )
    if bgr:
        raise SkinsegError("bgr=True is for arrays only. Files and PIL images know their order.")
    if isinstance(image, Image.Image):
        with naming_errors(getattr(image, "filename", "") or "the PIL image"):
            return _from_image(image, None, b"", [])
    return read_photo(image, max_megapixels)


def turn(pixels: Array, orientation: int) -> Array:
    """Turn stored pixels upright, by an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = cv2.transpose(pixels)
    flip = {2: 1, 3: -1, 4: 0, 6: 1, 7: -1, 8: 0}.get(orientation)
    return pixels if flip is None else cv2.flip(pixels, flip)


def upright(pixels: Array, image: Image.Image) -> Array:
    """Turn the loaded pixels of `image` as a viewer does."""
    return turn(pixels, _orientation(image))


def _orientation(image: Image.Image) -> int:
    try:
        orientation = image.getexif().get(_ORIENTATION, 1)
    except Exception:  # viewers show a photo with broken metadata as it is stored
        return 1
    return int(orientation) if orientation in range(1, 9) else 1


def _decode(file: BinaryIO, max_megapixels: float) -> Photo:
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    image = open_image(file, max_megapixels)
    pixels = decode_jpeg(image, file) if image.format == "JPEG" else None
    notes = ["it has several frames; only the primary one is used."] * has_more_frames(image)
    return _from_image(image, pixels, head, notes)


def _from_image(image: Image.Image, pixels: Array | None, head: bytes, notes: list[str]) -> Photo:
    alpha = None
    if pixels is None:
        pixels, alpha = split_alpha(image)
    rgb = upright(to_srgb(pixels, image, head, notes), image)
    photo = _finish(rgb, None if alpha is None else upright(alpha, image), notes)
    return photo._replace(orientation=_orientation(image))


def _from_array(array: Array, bgr: bool) -> Photo:
    if array.ndim != 3 or array.shape[2] not in (3, 4) or array.size == 0:
        raise SkinsegError(
            f"Expected an H×W×3 RGB or H×W×4 RGBA array; got shape {array.shape}. "
            "The method needs colour, with the channels last."
        )
    kind = array.dtype.kind, array.dtype.itemsize
    if kind == ("u", 2):
        if 0 < array[..., :3].max() < 256 or 0 < array[..., 3:].max(initial=0) < 256:
            raise SkinsegError(
                "This uint16 array (or its alpha) stays below 256, so it may hold 8-bit values. "
                "Convert it to uint8, or scale it to 0–65535."
            )
        array = (array >> 8).astype(np.uint8)
    elif kind[0] == "f":
        if not (array.min() > -1e-3 and array.max() < 1 + 1e-3):
            raise SkinsegError(
                f"A float array must lie in 0–1; this one spans {array.min():g} to "
                f"{array.max():g}. Rescale it, or convert it to uint8."
            )
        array = np.rint(array * np.float32(255)).astype(np.uint8)
    elif kind != ("u", 1):
        raise SkinsegError(
            f"The scale of an array of {array.dtype} is ambiguous. "
            "Convert it to uint8, uint16, or float in 0–1."
        )
    array = np.ascontiguousarray(array)
    if array.shape[2] == 4:
        rgb = cv2.cvtColor(array, cv2.COLOR_BGRA2RGB if bgr else cv2.COLOR_RGBA2RGB)
        return _finish(rgb, array[..., 3].copy(), [])
    return _finish(cv2.cvtColor(array, cv2.COLOR_BGR2RGB) if bgr else array, None, [])


def _finish(rgb: Array, alpha: Array | None, notes: list[str]) -> Photo:
    if alpha is not None and alpha.min() == 255:
        alpha = None
    if alpha is not None:
        rgb[alpha == 0] = 128  # formats differ in what they keep under full transparency
    return Photo(rgb, alpha, notes)
