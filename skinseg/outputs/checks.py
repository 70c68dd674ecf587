"""What a command checks before its long work, rather than after it."""

import os
import stat
import sys
from collections.abc import Iterable
from pathlib import Path

from skinseg.errors import SkinsegError, WrongCallError
from skinseg.images.files import folded
from skinseg.outputs.paths import FilePath
from skinseg.outputs.streams import is_stream


def check(paths: Iterable[FilePath | None], inputs: Iterable[FilePath | None] = ()) -> None:
    """Refuse outputs that are inputs, share a path, or cannot be written. None is ignored."""
    wanted = [path for path in paths if path is not None]
    check_not_inputs(wanted, inputs)
    seen, folders = set(), set()
    for path in wanted:
        if is_stream(path):
            continue
        real = os.path.realpath(path)
        if _as_compared(real) in seen:
            raise WrongCallError(f"{path}: two outputs have this path. Give each its own.")
        seen.add(_as_compared(real))
        if os.path.isdir(real):
            raise SkinsegError(f"{path}: a folder has this name. Move it, or choose another name.")
        if os.path.dirname(real) not in folders:
            folders.add(os.path.dirname(real))
            folder = next(filter(os.path.exists, Path(real).parents), None)
            if not (folder and folder.is_dir() and os.access(folder, os.W_OK)):
                where = folder or Path(real).anchor
                raise SkinsegError(f"{path}: cannot write in {where}. Choose another place.")


def check_not_inputs(paths: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Raise `WrongCallError` if one of `paths` is the same file as one of `inputs`."""
    existing = {key: path for path in paths if path and (key := identity(path))}
    for source in filter(None, inputs) if existing else ():
        if (key := identity(source)) in existing:
            path = existing[key]
            alias = "" if Path(path) == Path(source) else f" ({source})"
            raise WrongCallError(
                f"{path} is an input of this command{alias}. Choose another name for the output."
            )


def identity(path: FilePath) -> object:
    """A key that is equal for all names of one plain file, links included. None for other paths."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino or _as_compared(os.path.realpath(path)))


def _as_compared(path: str) -> str:
    """The usual disks of macOS and Windows take A.png and a.png for one file."""
    return folded(path) if sys.platform in ("darwin", "win32") else path
