"""Naming folders by their way down from a common parent, even across Windows drives."""

import os
import re
from collections.abc import Iterable

ALL_DRIVES = ""


def common_parent(folders: Iterable[str]) -> str:
    try:
        return os.path.commonpath([os.path.abspath(folder) for folder in folders])
    except ValueError:
        return ALL_DRIVES


def below(path: str, parent: str) -> str:
    r"""`path` as seen from `parent`. From above all drives, D:\photos is D\photos."""
    path = os.path.abspath(path)
    if parent != ALL_DRIVES:
        return os.path.relpath(path, parent)
    drive, rest = os.path.splitdrive(path)
    names = [name for name in re.split(r"[\\/:?]", drive) if name.strip(".")]
    return os.path.normpath(os.path.join(*names, rest.lstrip("\\/")))
