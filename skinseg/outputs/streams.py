"""Pipes, devices and standard output, which are written into and never replaced."""

import contextlib
import os
import stat
from typing import BinaryIO

from skinseg.outputs.paths import FilePath


def _standard_descriptor(status: os.stat_result) -> int | None:
    """/dev/stdout may lead to a plain file, which the shell has open."""
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: FilePath) -> bool:
    try:
        status = os.stat(path)
    except OSError:
        return False
    if stat.S_ISREG(status.st_mode):
        return _standard_descriptor(status) is not None
    return not stat.S_ISDIR(status.st_mode)


def open_stream(path: FilePath) -> BinaryIO:
    descriptor = _standard_descriptor(os.stat(path))
    return open(path if descriptor is None else os.dup(descriptor), "wb")
