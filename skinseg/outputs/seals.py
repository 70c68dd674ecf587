"""The hash by which a file shows that skinseg wrote it, and that nobody has changed it since.

The seal is the SHA-256 of all that comes before it. It ends the file, inside a part that the
format tells readers to skip. Other formats, such as CSV, carry it as an extended attribute.
A `Purpose` is hashed along with the bytes, so that the seal also tells what the file is. Its
`Origin` stands just before the seal, in the same form.
"""

import contextlib
import hashlib
import io
import os
import re
import struct
import zlib
from collections.abc import Callable
from enum import Enum
from typing import BinaryIO, NamedTuple

from skinseg.outputs.paths import FilePath

_ATTRIBUTE = "user.skinseg.sha256"
_BLOCK = 1 << 20
_HEAD, _TAIL = 64, 256  # bytes


def png_chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


PNG_HEADER_BYTES = 33  # the signature and the IHDR chunk
PNG_MARK = png_chunk(b"tEXt", b"Software\0skinseg")
PNG_ACCEPTED = PNG_MARK + png_chunk(b"tEXt", b"Comment\0accepted in skinseg review")
PNG_ACCEPTED_UNSEEN = PNG_ACCEPTED + png_chunk(b"tEXt", b"Warning\0accepted without being opened")


class Purpose(Enum):
    PLAIN = b""
    REDACTION = b"redaction"  # all of its input, redacted
    PARTIAL = b"partial"  # made from a clip that was cut short or damaged


class Origin(NamedTuple):
    """What made a file, as two hashes of twelve digits. So it tells nothing of the user."""

    model: str
    settings: str

    def __str__(self) -> str:
        return f"skinseg model {self.model} settings {self.settings}"


class Seal(NamedTuple):
    """What a file says of itself."""

    purpose: Purpose = Purpose.PLAIN
    origin: Origin | None = None


PLAIN = Seal()


class _Format(NamedTuple):
    start: bytes  # a pattern
    wrap: Callable[[bytes], bytes]
    end: bytes = b""  # what must stay last, after the seal

    def ending(self, digest: str) -> bytes:
        return self.wrap(f"skinseg sha256 {digest}".encode()) + self.end


_FORMATS = (
    # The chunk's name makes it optional, private, and unsafe for an editor to copy.
    _Format(rb"\x89PNG", lambda seal: png_chunk(b"skSG", seal), png_chunk(b"IEND", b"")),
    _Format(
        rb"\xff\xd8", lambda seal: struct.pack(">HH", 0xFFFE, len(seal) + 2) + seal, b"\xff\xd9"
    ),
    _Format(rb'\{\s*"', lambda seal: b',\n "seal": "%s"' % seal, b"\n}\n"),
    _Format(rb"<\?xml", lambda seal: b"<!-- %s -->\n" % seal),
    _Format(rb"II[*+]\0|MM\0[*+]", lambda seal: seal),  # TIFF: nothing points to these bytes
    _Format(rb"%PDF", lambda seal: b"%% %s\n" % seal),
    _Format(rb"\x1a\x45\xdf\xa3", lambda seal: bytes([0xEC, 0x80 + len(seal)]) + seal),  # MKV: Void
    _Format(rb"\0\0..ftyp", lambda seal: struct.pack(">I4s", len(seal) + 8, b"free") + seal),  # MP4
)


def _format_of(file: BinaryIO) -> _Format | None:
    file.seek(0)
    head = file.read(_HEAD)
    return next((form for form in _FORMATS if re.match(form.start, head, re.DOTALL)), None)


def _digests(file: BinaryIO, length: int) -> dict[Purpose, str]:
    file.seek(0)
    digest = hashlib.sha256()
    for start in range(0, length, _BLOCK):
        digest.update(file.read(min(_BLOCK, length - start)))
    digests = {purpose: digest.copy() for purpose in Purpose}
    for purpose, one in digests.items():
        one.update(purpose.value)
    return {purpose: one.hexdigest() for purpose, one in digests.items()}


def _last(file: BinaryIO, count: int) -> tuple[int, bytes]:
    """Where the last `count` bytes start, and those bytes."""
    return file.seek(max(0, file.seek(0, os.SEEK_END) - count)), file.read()


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def digest_of(path: FilePath) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _seal_inside(file: BinaryIO, seal: Seal) -> bool:
    if (form := _format_of(file)) is None:
        return False
    length, end = _last(file, len(form.end))
    if end != form.end:
        return False
    if seal.origin:
        file.seek(length)
        length += file.write(form.wrap(str(seal.origin).encode()))
    ending = form.ending(_digests(file, length)[seal.purpose])
    file.seek(length)
    file.write(ending)
    return True


def sealed(data: bytes, seal: Seal = PLAIN) -> bytes:
    """`data` with its seal, if its format has room for one."""
    buffer = io.BytesIO(data)
    _seal_inside(buffer, seal)
    return buffer.getvalue()


def seal_file(path: FilePath, seal: Seal = PLAIN) -> None:
    with open(path, "r+b") as file:
        if _seal_inside(file, seal) or not hasattr(os, "setxattr"):
            return
        digest = _digests(file, os.path.getsize(path))[seal.purpose]
    with contextlib.suppress(OSError):  # unsealed, it is only backed up once too often
        os.setxattr(path, _ATTRIBUTE, digest.encode())


def purpose_of(path: FilePath) -> Purpose | None:
    """What skinseg wrote this file as. None if it did not, or if the file has changed since."""
    if not os.path.isfile(path):  # opening a pipe could wait for ever
        return None
    with contextlib.suppress(OSError), open(path, "rb") as file:
        if form := _format_of(file):
            length, ending = _last(file, len(form.ending("0" * 64)))
            if b"skinseg sha256" in ending:
                digests = _digests(file, length).items()
                return {form.ending(digest): purpose for purpose, digest in digests}.get(ending)
        if hasattr(os, "getxattr"):
            seal = os.getxattr(path, _ATTRIBUTE)
            digests = _digests(file, os.path.getsize(path)).items()
            return {digest.encode(): purpose for purpose, digest in digests}.get(seal)
    return None


def origin_of(path: FilePath) -> Origin | None:
    """What this file says made it, if anything. Only its end is read."""
    with contextlib.suppress(OSError), open(path, "rb") as file:
        if found := re.search(rb"skinseg model (\w{12}) settings (\w{12})", _last(file, _TAIL)[1]):
            return Origin(*map(bytes.decode, found.groups()))
    return None


def is_unchanged(path: FilePath) -> bool:
    """Whether skinseg wrote this file, and it is still as it was written."""
    return purpose_of(path) is not None


def is_draft(path: FilePath) -> bool:
    """Whether this is a PNG from `detect` that nobody has corrected."""
    name = os.fspath(path)
    return not name.endswith(".errors.png") and is_unchanged(name) and has_png_mark(name)


def is_accepted(path: FilePath) -> bool:
    """Whether this is a mask that a person accepted on the review page."""
    return has_png_mark(path, PNG_ACCEPTED)


def is_accepted_unseen(path: FilePath) -> bool:
    """Whether this mask was accepted together with all the rest, and never opened."""
    return has_png_mark(path, PNG_ACCEPTED_UNSEEN)


def has_png_mark(path: FilePath, mark: bytes = PNG_MARK) -> bool:
    """Whether a PNG began as one of our pictures. Many editors keep the mark."""
    if not os.path.isfile(path):  # opening a pipe could wait for ever
        return False
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(PNG_HEADER_BYTES + len(mark))[PNG_HEADER_BYTES:] == mark
    except OSError:
        return False
