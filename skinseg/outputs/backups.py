"""Moving somebody's file out of the way: photo.png becomes photo.png.1.bak."""

import contextlib
import os
import re

_BACKUP = re.compile(r"\.[0-9]+\.bak\Z")
_LONGEST_NAME = 255  # bytes


def is_backup(name: str) -> bool:
    return bool(_BACKUP.search(name))


def move_aside(path: str) -> str:
    """Return the new path. It is never that of an earlier backup."""
    backup = _reserve(path)
    try:
        os.replace(path, backup)
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(backup)
        raise
    return backup


def _reserve(path: str) -> str:
    """Create the backup as an empty file, so that two runs cannot choose the same name."""
    folder, name = os.path.split(path)
    number = 1
    while True:
        ending = f".{number}.bak"
        while len(os.fsencode(name + ending)) > _LONGEST_NAME:
            name = name[:-1]
        backup = os.path.join(folder, name + ending)
        with contextlib.suppress(FileExistsError):
            if not os.path.lexists(backup):
                with open(backup, "xb"):
                    return backup
        number += 1
