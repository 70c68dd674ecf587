"""The one reader: any photo in, upright 8-bit sRGB out."""

import contextlib
import io
import os
import re
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple, TypeVar

import cv2

from skinseg._types import Array
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError
from skinseg.images.colour import to_srgb
from skinseg.images.decode import HEAD_BYTES, decode, image_kind, seekable
from skinseg.images.files import file_error
from skinseg.images.stored import Stored

# Most decoders tell the cause only in words.
_CUT_SHORT = re.compile(r"truncated|not enough (image )?data|end of file", re.IGNORECASE)
_UNSUPPORTED = re.compile(r"unsupported|not supported|not implemented", re.IGNORECASE)

Result = TypeVar("Result")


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
    except Exception as error:  # decoders raise a dozen kinds on damaged data
        if isinstance(error, OSError) and (error.errno or 0) > 0:
            raise file_error(name, "read", error) from error
        raise SkinsegError(f"{name}: {_cause_and_remedy(error)}") from error


def _cause_and_remedy(error: Exception) -> str:
    words = " ".join(str(error).split())
    detail = f" ({words})" if words else ""
    if isinstance(error, MemoryError) or "Insufficient memory" in words:
        return "too large for the free memory. Shrink it, or read fewer photos at once."
    if type(error).__name__ == "DecompressionBombError":  # some of Pillow's decoders insist on it
        return "too many pixels for Pillow to read in this format. Save it as JPEG or PNG."
    if isinstance(error, ImportError):
        return f"its decoder does not load{detail}. Install skinseg again."
    if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(words):
        return f"skinseg does not read this form of its format{detail}. Save it as JPEG or PNG."
    if isinstance(error, EOFError) or _CUT_SHORT.search(words):
        return f"the image is truncated: its data is cut short{detail}. Copy or export it again."
    return f"the image is damaged{detail}. Copy or export it again."


def read_photo(path: str | os.PathLike[str], max_megapixels: float = MAX_MEGAPIXELS) -> Photo:
    return read_file_as(from_stored, path, max_megapixels)


def read_stream(stream: IO[bytes], name: str, max_megapixels: float = MAX_MEGAPIXELS) -> Photo:
    return read_stream_as(from_stored, stream, name, max_megapixels)


def read_file_as(
    convert: Callable[[Stored, list[str]], Result],
    path: str | os.PathLike[str],
    max_megapixels: float,
) -> Result:
    """Decode a file, and return what `convert` makes of its pixels and the decoder's warnings."""
    notes: list[str] = []
    with naming_errors(os.fspath(path)), open(path, "rb") as file:
        stored = decode(source := seekable(file), max_megapixels, os.fsdecode(path), notes)
        return convert(stored._replace(file=source), notes)


def read_stream_as(
    convert: Callable[[Stored, list[str]], Result],
    stream: IO[bytes],
    name: str,
    max_megapixels: float,
) -> Result:
    """Do as `read_file_as` does, for an open file that errors call `name`."""
    notes: list[str] = []
    with naming_errors(name):
        stored = decode(source := io.BytesIO(_contents(stream)), max_megapixels, None, notes)
        return convert(stored._replace(file=source), notes)


def turn(pixels: Array, orientation: int) -> Array:
    """Turn stored pixels upright, by an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = cv2.transpose(pixels)
    flip = {2: 1, 3: -1, 4: 0, 6: 1, 7: -1, 8: 0}.get(orientation)
    return pixels if flip is None else cv2.flip(pixels, flip)


def turn_back(pixels: Array, orientation: int) -> Array:
    """Undo `turn`. Only the two quarter turns are not their own opposites."""
    return turn(pixels, {6: 8, 8: 6}.get(orientation, orientation))


def _contents(stream: IO[bytes]) -> bytes:
    """Read from the present position if an image starts there, or else from the start."""
    if getattr(stream, "closed", False):
        raise SkinsegError("the file is closed. Pass it while it is open, or pass its path.")
    if isinstance(stream, io.TextIOBase) or not getattr(stream, "readable", lambda: True)():
        raise SkinsegError("the file is not open for reading bytes. Open it with mode 'rb'.")
    data = stream.read()
    if image_kind(data[:HEAD_BYTES]) is None and getattr(stream, "seekable", lambda: False)():
        stream.seek(0)  # as after `image.save(buffer)`
        return stream.read()
    return data


def from_stored(stored: Stored, notes: list[str]) -> Photo:
    """Return a decoder's picture upright and in sRGB. Its pixels may be overwritten."""
    remaining = 1 if stored.turned else stored.orientation
    rgb = turn(to_srgb(stored.pixels, stored.space, notes), remaining)
    alpha = None if stored.alpha is None else turn(stored.alpha, remaining)
    return finished(rgb, alpha, notes, stored.orientation)


def finished(rgb: Array, alpha: Array | None, notes: list[str], orientation: int = 1) -> Photo:
    """Return the photo, without an alpha that is all opaque or colours that cannot be seen."""
    if alpha is not None and alpha.min() == 255:
        alpha = None
    if alpha is not None:
        rgb[alpha == 0] = 128  # formats differ in what they keep under full transparency
    return Photo(rgb, alpha, notes, orientation)
