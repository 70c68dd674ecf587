"""Reading TIFF with tifffile: finding the photo among the pages, and decoding it."""

import contextlib
import itertools
import logging
import math
import re
import threading
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import tifffile

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.images.colour import Space
from skinseg.images.exif import ORIENTATION, read_orientation, valid_orientation
from skinseg.images.files import has_raw_suffix
from skinseg.images.pillow import from_image, open_plugin
from skinseg.images.raw import read_raw
from skinseg.images.stored import MORE_PAGES, Stored, check_size
from skinseg.images.tiff_samples import (
    JPEG,
    LAB,
    chroma_steps,
    interpret,
    is_grey,
    is_understood,
    sixteen_bit_channels,
)

_XMP, _PROFILE, _DNG_VERSION = 700, 34675, 50706
_SENSOR_DATA = (32803, 34892)  # the photometrics CFA and LinearRaw
_CAMERA_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)
_MOST_PAGES = 64  # that are looked at
_MOST_BYTES_A_PIXEL = 16


def read_tiff(file: BinaryIO, max_megapixels: float, path: str | None, notes: list[str]) -> Stored:
    if file.read(11)[8:] == b"CR\2":  # Canon's sensor data is marked in no other way
        return read_raw(file, max_megapixels, path)
    file.seek(0)
    with _messages_as_notes(notes), tifffile.TiffFile(file, name="") as tiff:
        pages = _pages(tiff)
        sensors = [page for page in pages if _holds_sensor_data(page)]
        for page in sensors:
            _check_present(page, tiff.filehandle.size)
        if sensors or has_raw_suffix(path or ""):
            notes.clear()  # camera makers bend TIFF's rules
            return read_raw(file, max_megapixels, path)
        page = _photo_page(pages, notes)
        _check_limits(page, max_megapixels)
        _check_present(page, tiff.filehandle.size)
        if len(page.dataoffsets) > 1 and not all(page.databytecounts):
            notes.append("parts of it are not stored, and are read as blank. Export it again.")
        if is_understood(page):
            with contextlib.suppress(NotImplementedError):  # Pillow knows some other forms
                return _decode(page, notes)
        return _decode_with_pillow(file, page, max_megapixels)


@contextlib.contextmanager
def _messages_as_notes(notes: list[str]) -> Iterator[None]:
    """Collect tifffile's warnings in `notes`, since it would log them without the file's name."""
    thread = threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if threading.get_ident() != thread or record.levelno < logging.WARNING:
            return True
        message = re.sub(r"^<.*?> ", "", record.getMessage())
        note = f"the TIFF decoder says: {message}. Check that the photo looks right."
        if note not in notes:
            notes.append(note)
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(divert)
    try:
        yield
    finally:
        logger.removeFilter(divert)


def _pages(tiff: tifffile.TiffFile) -> list[Any]:
    """Each page, followed by those below it. Fails only if the first cannot be read."""
    pages: list[Any] = []
    try:
        for page in itertools.islice(tiff.pages, _MOST_PAGES):
            pages.append(page)
            pages.extend(itertools.islice(page.pages or (), _MOST_PAGES))
    except (ValueError, IndexError) as error:
        if not pages:
            raise
        logging.getLogger("tifffile").warning("a later page is unreadable (%s)", error)
    if not pages:
        raise EOFError
    return pages


def _holds_sensor_data(page: Any) -> bool:
    return page.photometric in _SENSOR_DATA or page.compression in _CAMERA_COMPRESSIONS


def _photo_page(pages: list[Any], notes: list[str]) -> Any:
    """The first picture that is neither a preview nor a mask."""
    pictures = [page for page in pages if not page.is_mask] or pages
    full = [page for page in pictures if not page.is_reduced]
    if not full:
        if notes or _DNG_VERSION in pages[0].tags or (pages[0].subifds and len(pages) == 1):
            raise EOFError("only its preview is left")
        notes.append("it holds only a reduced copy of a photo. Use the original if you have it.")
        return max(pictures, key=_area)
    first = full[0]
    below = [page for page in full if page.offset in (first.subifds or ())]
    chosen = max([first, *below], key=_area)  # not every preview is marked as one
    if len(full) > 1 + len(below) or chosen.imagedepth > 1:
        notes.append(MORE_PAGES)
    return chosen


def _area(page: Any) -> int:
    return int(page.imagewidth) * int(page.imagelength)


def _check_limits(page: Any, max_megapixels: float) -> None:
    check_size(int(page.imagewidth), int(page.imagelength), max_megapixels)
    size = max(page.nbytes, math.prod(page.chunks) * (page.dtype.itemsize if page.dtype else 1))
    if size > max(max_megapixels, 1) * 1e6 * _MOST_BYTES_A_PIXEL:
        raise SkinsegError(
            f"its channels, layers or tiles take {size / 1e9:.3g} GB. "
            "Export it as plain RGB, or raise `max_megapixels`."
        )


def _check_present(page: Any, file_size: int) -> None:
    """Raise if strips or tiles are missing, which tifffile would fill in."""
    ends = [at + size for at, size in zip(page.dataoffsets, page.databytecounts, strict=False)]
    if not ends or max(ends) > file_size:
        raise EOFError
    if not _holds_sensor_data(page) and len(ends) < math.prod(page.chunked):
        raise EOFError
    if page.compression == 1 and chroma_steps(page) == (1, 1) and not _holds_sensor_data(page):
        bits = page.bitspersample if isinstance(page.bitspersample, int) else 0
        if all(page.databytecounts) and sum(page.databytecounts) < page.size * bits // 8:
            raise EOFError


def _decode(page: Any, notes: list[str]) -> Stored:
    if page.compression in JPEG and not all(b"\xff\xd9" in part for part in _parts(page) if part):
        raise EOFError  # a strip has no end marker, and its decoder would paint in the rest
    if chroma_steps(page) == (1, 1):
        planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]  # plane, row, column, sample
        samples = planes[0] if len(planes) == 1 else planes[..., 0].transpose(1, 2, 0)
    else:
        samples = _subsampled(page)
    pixels, alpha = interpret(samples, page, notes)
    profile = None if page.photometric in LAB else page.tags.valueof(_PROFILE)
    stored = Stored(pixels, alpha, Space(profile), _orientation(page), grey=is_grey(page))
    if channels := sixteen_bit_channels(page):
        return stored._replace(sixteen_bits=lambda: samples.take(channels, axis=2))
    return stored


def _parts(page: Any) -> Iterator[bytes]:
    """The strips or tiles as they are stored."""
    file = page.parent.filehandle
    for at, size in zip(page.dataoffsets, page.databytecounts, strict=True):
        file.seek(at)
        yield file.read(size)


def _subsampled(page: Any) -> Array:
    """Decode uncompressed YCbCr whose pixels share their chroma, which Pillow does not read."""
    if page.compression != 1:
        raise NotImplementedError
    if page.is_tiled or page.shape[2:] != (3,) or page.bitspersample != 8:
        raise SkinsegError("skinseg does not read this layout of YCbCr. Export it as RGB.")
    across, down = chroma_steps(page)
    rows, columns = math.ceil(page.imagelength / down), math.ceil(page.imagewidth / across)
    data = np.frombuffer(b"".join(_parts(page)), np.uint8)
    if len(data) < (size := rows * columns * (across * down + 2)):
        raise EOFError
    units = data[:size].reshape(rows, columns, -1)
    samples = np.empty((rows, down, columns, across, 3), np.uint8)
    samples[..., 0] = units[..., :-2].reshape(rows, columns, down, across).swapaxes(1, 2)
    samples[..., 1:] = units[:, None, :, None, -2:]
    return samples.reshape(rows * down, -1, 3)[: page.imagelength, : page.imagewidth]


def _orientation(page: Any) -> int:
    # The tags of the first page also describe a photo that lies below it.
    for tags in (page.tags, page.parent.pages[0].tags):
        if ORIENTATION in tags:
            return valid_orientation(tags.valueof(ORIENTATION))
    xmp = page.tags.valueof(_XMP)
    return read_orientation(b"", xmp if isinstance(xmp, bytes) else str(xmp).encode())


def _decode_with_pillow(file: BinaryIO, page: Any, max_megapixels: float) -> Stored:
    """Decode what tifffile cannot: compressed subsampled YCbCr, fax, and old-style JPEG."""
    form = ", ".join(
        f"{name} {getattr(value, 'name', value)}"
        for name, value in [
            ("photometric", page.photometric),
            ("compression", page.compression),
            ("depth", page.bitspersample),
        ]
    )
    if page.is_subifd:
        raise NotImplementedError(form)
    try:
        image = open_plugin("Tiff", file, max_megapixels, page.index)
    except (SyntaxError, KeyError) as error:
        raise NotImplementedError(form) from error
    return from_image(image)._replace(orientation=_orientation(page), turned=True)
