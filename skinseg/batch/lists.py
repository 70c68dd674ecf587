"""The list of inputs that `--files-from` names."""

import codecs
import os
import sys
from pathlib import Path

from skinseg.batch.destination import STANDARD_STREAM
from skinseg.errors import SkinsegError
from skinseg.images.files import read_bytes

_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def listed_inputs(source: str) -> list[str]:
    """Return the paths in a file, or on standard input: one a line, or each ended by a NUL."""
    piped = source == STANDARD_STREAM
    name = "standard input" if piped else source
    data = sys.stdin.buffer.read() if piped else read_bytes(Path(source))
    if wide := next((code for mark, code in _WIDE_MARKS.items() if data.startswith(mark)), None):
        text = data.decode(wide, "replace")
    else:
        text = data.removeprefix(codecs.BOM_UTF8).decode(errors="surrogateescape")
    lines = text.split("\0") if "\0" in text else text.replace("\r", "\n").split("\n")
    paths = [line.lstrip("\ufeff") for line in lines if line.strip()]
    if not paths:
        raise SkinsegError(f"{name}: this list names no file. Give one path a line.")
    if "\0" in text and sum(len(path) == 1 for path in paths) > len(paths) / 2:
        raise SkinsegError(f"{name}: this is not a list of paths. Save it as UTF-8.")
    paths = [path if os.path.lexists(path) else path.strip() for path in paths]
    return [os.path.join(os.curdir, path) if path == STANDARD_STREAM else path for path in paths]
