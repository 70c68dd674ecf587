"""Opening a clip's file, and telling whether all of it is there."""

import os
import stat
from collections.abc import Mapping
from typing import cast

import av
from av.container import Container, InputContainer
from av.format import Flags

from skinseg.errors import SkinsegError
from skinseg.images.decode import HEAD_BYTES, image_kind
from skinseg.images.files import file_error
from skinseg.video.formats import ANIMATION_KINDS

# Playlists and the like could make FFmpeg fetch addresses, or read files that nobody named.
_LOCAL_ONLY = {
    "protocol_whitelist": "file",
    "format_whitelist": "mov,matroska,avi,mpegts,mpeg,mxf,flv,asf,ogg,yuv4mpegpipe",
}
_MATROSKA, _SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"
_LENGTH_TOLERANCE = 1.0  # seconds by which a whole file's streams may end before its stated length


def open_container(path: str, **options: str) -> InputContainer:
    """Open a local clip, or raise an error that says why it is not one."""
    head = _head(path)
    try:
        # The prefix keeps a name with a colon from being taken for an address.
        name = f"file:{os.path.abspath(path)}"
        return av.open(name, container_options=_LOCAL_ONLY | options, metadata_errors="replace")
    except av.FFmpegError as error:
        if kind := image_kind(head):
            cause = (
                "this is a picture, not a clip. Use `skinseg detect`, or number several pictures "
                "like shot.0001.jpg to make them the frames of a clip."
            )
            if kind in ANIMATION_KINDS:
                cause += " If it should be an animation, it is damaged: copy or export it again."
        elif head[4:8] == b"ftyp" or head.startswith(_MATROSKA):
            cause = (
                "the clip is cut short or damaged: its index is missing, so no frame could be "
                "read. Copy or export it again."
            )
        else:
            cause = "this is not a clip that skinseg reads. Save it as MP4, MOV, MKV or WebM."
        raise SkinsegError(f"{path}: {cause}") from error


def clock_may_jump(container: Container) -> bool:
    """Tell whether this is a format like MPEG-TS, whose files can be joined end to end."""
    return bool(container.format.flags & cast(int, Flags.ts_discont.value))


def tag(metadata: Mapping[str, str], name: str) -> str | None:
    """Return a tag by its name in lower case. Matroska writes most names in capitals."""
    return metadata.get(name) or metadata.get(name.upper())


def _head(path: str) -> bytes:
    """Return the first bytes of a plain local file. Anything else is an error."""
    if path == "-" or ("://" in path and not os.path.lexists(path)):
        raise SkinsegError(f"{path}: only local files are read. Save the clip as a file first.")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise SkinsegError(
                f"{path}: this is a pipe or a device, and only files are read. "
                "Save the clip as a file, or use Detector.stream for a camera."
            )
        with open(path, "rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise file_error(path, "read", error) from error
    if not head:
        raise SkinsegError(f"{path}: the file is empty. Copy or export it again.")
    return head


def is_cut_short(path: str, container: InputContainer, stream: av.VideoStream, end: float) -> bool:
    """Tell whether the file holds less than its header promises, which FFmpeg does not report.

    `end` is the time, in seconds, at which the last packet that was read ends.
    """
    size, kind = os.path.getsize(path), container.format.name.partition(",")[0]
    if kind == "matroska" and _segment_end(_head(path)) > size:
        return True
    if kind in ("matroska", "avi"):
        return end + _LENGTH_TOLERANCE < (container.duration or 0) / av.time_base
    index = stream.index_entries
    return kind == "mov" and len(index) > 0 and index[-1].pos + index[-1].size > size


def _segment_end(head: bytes) -> int:
    """The length that a Matroska file states for itself, or 0 for a live recording's "unknown"."""
    before, found, after = head.partition(_SEGMENT)
    if len(after) < 8 or not after[0]:
        return 0
    width = 9 - after[0].bit_length()  # the first set bit marks the number's width in bytes
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(after[:width]) & unknown
    return 0 if length == unknown else len(before + found) + width + length
