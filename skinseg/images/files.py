"""Finding, reading and writing files, with errors that say what to do."""

import errno
import functools
import importlib.util
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from skinseg.errors import FileError, SkinsegError

_PHOTO_SUFFIX = re.compile(
    r"\.(jpe?g|jpe|jfif|mpo|a?png|tiff?|webp|avif|bmp|gif|hei[cf]|hif|p[bgnp]m)", re.IGNORECASE
)
_RAW_SUFFIX = re.compile(
    r"\.(3fr|arw|cr[23w]|dcr|dng|erf|fff|iiq|kdc|mef|mos|mrw|nef|nrw|orf|pef|raf|rw[2l]|sr[2fw])",
    re.IGNORECASE,
)
_CLIP_SUFFIX = re.compile(
    r"\.(mp4|m4v|mov|qt|3gp|mkv|webm|avi|m2?ts|ts|mpe?g|mxf|flv|wmv|ogv|y4m)", re.IGNORECASE
)
_UNREAD_SUFFIXES = {
    "JPEG XL": ".jxl",
    "JPEG 2000": ".jp2 .j2k .j2c .jpf .jpx",
    "JPEG XR": ".jxr .wdp .hdp",
    "PSD": ".psd .psb",
    "XCF": ".xcf",
    "OpenEXR": ".exr",
    "Radiance HDR": ".hdr",
    "TGA": ".tga",
    "PCX": ".pcx",
    "QOI": ".qoi",
    "DDS": ".dds",
    "ICO": ".ico",
    "DICOM": ".dcm",
    "SVG": ".svg",
    "Sigma X3F": ".x3f",
    "PFM": ".pfm",
    "PAM": ".pam",
    "Sun raster": ".ras .sr",
    "SGI": ".sgi",
    "X bitmap": ".xbm .xpm",
    "FITS": ".fits",
    "ICNS": ".icns",
    "Krita": ".kra",
    "OpenRaster": ".ora",
}
_UNREAD = {suffix: kind for kind, names in _UNREAD_SUFFIXES.items() for suffix in names.split()}
_OTHER_PICTURE_SUFFIXES = (".pdf", ".eps", ".dib", ".pic", ".npy", ".npz")
EXPORT_FOLDER = "skinseg-export"  # the review page writes it among the photos
_SYSTEM_NAMES = frozenset(
    {"__macosx", "thumbs.db", "desktop.ini", "@eadir", "$recycle.bin", "system volume information"}
)
_REMEDIES = {
    errno.ENOENT: "Check the path.",
    errno.EACCES: "Check its permissions.",
    errno.ENOSPC: "Free some space and run again.",
    errno.EROFS: "Choose a writable place with -o.",
    errno.EEXIST: "A file stands where its folder should be.",
    errno.EISDIR: "Name a file, not a folder.",
}


def file_error(path: object, action: str, error: OSError) -> FileError:
    remedy = _REMEDIES.get(error.errno or 0, "Check the path and the disk.")
    return FileError(f"{path}: cannot {action} it: {error.strerror or error}. {remedy}", path)


def is_stray(name: str) -> bool:
    """Whether a file or folder is hidden, or left by an operating system."""
    return name.startswith(".") or name.lower() in _SYSTEM_NAMES


@functools.cache
def _reads_raw() -> bool:
    return importlib.util.find_spec("rawpy") is not None


def has_raw_suffix(name: str) -> bool:
    return bool(_RAW_SUFFIX.fullmatch(os.path.splitext(name)[1]))


def has_photo_suffix(name: str) -> bool:
    """Whether the name is that of a photo. Camera RAW counts once its extra is installed."""
    if has_raw_suffix(name):
        return _reads_raw()
    return bool(_PHOTO_SUFFIX.fullmatch(os.path.splitext(name)[1]))


def has_clip_suffix(name: str) -> bool:
    return bool(_CLIP_SUFFIX.fullmatch(os.path.splitext(name)[1]))


def has_media_suffix(name: str) -> bool:
    """Whether the name looks like that of a picture or a clip, even of a kind that is not read."""
    known = has_photo_suffix(name) or has_clip_suffix(name) or unread_kind(name)
    return bool(known) or name.lower().endswith(_OTHER_PICTURE_SUFFIXES)


def unread_kind(name: str) -> str | None:
    """The kind of picture that the name stands for, if skinseg cannot read that kind."""
    if has_raw_suffix(name):
        return None if _reads_raw() else "camera RAW"
    return _UNREAD.get(os.path.splitext(name)[1].lower())


def folded(name: str) -> str:
    """The name as a file system that ignores case and Unicode form sees it."""
    if name.isascii():
        return name.lower()
    import unicodedata

    return unicodedata.normalize("NFD", name.casefold())


def photo_stem(name: str) -> str:
    return os.path.splitext(name)[0] if has_photo_suffix(name) else name


def media_stem(name: str) -> str:
    return os.path.splitext(name)[0] if has_clip_suffix(name) else photo_stem(name)


def walk(
    folder: str, unreadable: list[FileError], seen: set[str] | None = None
) -> Iterator[tuple[str, list[str]]]:
    """Yield each folder below with its sorted file names, leaving out strays and exports.

    Folders that cannot be listed are added to `unreadable`. Links are followed, but no folder
    whose real path is in `seen` is visited again.
    """
    seen = set() if seen is None else seen
    top = os.path.join(os.path.realpath(folder), "")

    def note(error: OSError) -> None:
        unreadable.append(file_error(error.filename, "list", error))

    for parent, folders, names in os.walk(folder, onerror=note, followlinks=True):
        target = os.path.realpath(parent)
        # A link to a folder of the same tree must not take the place of the folder itself.
        if target in seen or (target.startswith(top) and os.path.islink(parent)):
            folders.clear()
            continue
        seen.add(target)
        folders[:] = sorted(n for n in folders if not (is_stray(n) or n == EXPORT_FOLDER))
        yield parent, sorted(name for name in names if not is_stray(name))


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise file_error(path, "read", error) from error


def read_text(path: Path) -> str:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    data = read_bytes(path)
    try:
        return data.decode(json.detect_encoding(data)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise SkinsegError(
            f"{path}: line {line} is not Unicode text. Check that this is the right file, "
            "and save it as UTF-8."
        ) from error
