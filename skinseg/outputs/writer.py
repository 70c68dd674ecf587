"""Writing a file whole, and putting it in its place under the rule."""

import contextlib
import errno
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from skinseg.errors import SkinsegWarning
from skinseg.images.files import file_error
from skinseg.outputs import seals
from skinseg.outputs.backups import move_aside, release, reserve
from skinseg.outputs.partial import partial_file
from skinseg.outputs.paths import FilePath
from skinseg.outputs.permissions import copy_permissions, create_like
from skinseg.outputs.seals import PLAIN, Seal
from skinseg.outputs.streams import is_stream, open_stream

_TRIES = 3


def _warn(message: str) -> None:
    warnings.warn(message, SkinsegWarning, stacklevel=2)


def write(
    path: FilePath,
    data: bytes,
    *,
    named: bool = False,
    seal: Seal | None = PLAIN,
    replaces: str | None = None,
    warn: Callable[[str], None] = _warn,
) -> None:
    """Write `data` to `path`, making its folders. Failures are `SkinsegError`.

    Parameters
    ----------
    named
        The user gave this very path, so a link is followed and a pipe is written into. At a path
        that we chose, they are moved aside like anything else.
    seal
        None for a person's work, such as a corrected mask: no later run may take it for ours.
    replaces
        The SHA-256, in hex, of an earlier version that needs no backup although it has no seal.
    warn
        Called with a message when a file is moved to a backup.
    """
    with _reported(path):
        if named and is_stream(path):
            with open_stream(path) as stream:
                stream.write(seals.sealed(data, seal) if seal else data)
            return
        target = _target(path, named)

        def finish(partial: str) -> None:
            if seal:
                seals.seal_file(partial, seal)
            _put(partial, target, replaces, warn)

        _through_partial(target, data, finish)


@contextlib.contextmanager
def writing(
    path: FilePath,
    *,
    named: bool = False,
    seal: Callable[[], Seal] = Seal,
    replaces: str | None = None,
    warn: Callable[[str], None] = _warn,
) -> Iterator[Path]:
    """Give an empty file with the suffix of `path`, to be filled and closed inside the block.

    It then becomes `path`, as in `write`. After an exception it is removed, and `path` is left as
    it was. An `OSError` from the block is reported as a failure to write `path`. `seal` is
    asked when the block has ended.
    """
    import shutil
    import tempfile

    into_stream, target = named and is_stream(path), _target(path, named)
    folder = tempfile.gettempdir() if into_stream else os.path.dirname(target)
    with _reported(path), partial_file(folder, f"stream{Path(path).suffix}") as partial:
        create_like(target, partial).close()
        yield Path(partial)
        seals.seal_file(partial, seal())
        if into_stream:
            with open(partial, "rb") as source, open_stream(path) as stream:
                shutil.copyfileobj(source, stream)
        else:
            _put(partial, target, replaces, warn)


def overwrite(path: FilePath, data: bytes) -> None:
    """Replace a working file, such as a checkpoint, that the caller has read and knows as ours."""
    with _reported(path):
        _through_partial(os.fspath(path), data, lambda partial: _replace(partial, path))


def keep_copies(paths: Sequence[FilePath]) -> list[str]:
    """Copy files that belong together to backups of one number, and return those."""
    with _reported(paths[0]):
        contents = [Path(path).read_bytes() for path in paths]
        backups = reserve([_target(path, named=True) for path in paths])
    try:
        for path, backup, data in zip(paths, backups, contents, strict=True):
            copy_permissions(os.path.realpath(path), backup)
            overwrite(backup, data)
    except BaseException:
        release(backups)
        raise
    return backups


@contextlib.contextmanager
def _reported(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise file_error(path, "write", error) from error


def _target(path: FilePath, named: bool) -> str:
    return os.path.realpath(path) if named and os.path.islink(path) else os.fspath(path)


def _through_partial(target: str, data: bytes, finish: Callable[[str], None]) -> None:
    for tries_left in reversed(range(_TRIES)):
        with partial_file(os.path.dirname(target), "partial") as partial:
            with create_like(target, partial) as file:
                file.write(data)
            try:
                return finish(partial)
            except FileNotFoundError:  # another run took it for abandoned
                if not tries_left:
                    raise


def _replace(partial: str, target: FilePath) -> None:
    copy_permissions(target, partial)
    os.replace(partial, target)


def _put(partial: str, target: str, replaces: str | None, warn: Callable[[str], None]) -> None:
    if not os.path.lexists(target) or _is_replaceable(target, partial, replaces):
        _replace(partial, target)
        return
    if os.path.isdir(target):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    copy_permissions(target, partial)
    backup = move_aside(target)
    try:
        os.replace(partial, target)
    except BaseException:
        if not os.path.lexists(target):
            os.replace(backup, target)
        raise
    accepted = seals.is_accepted(backup)
    why = "accepted in skinseg review" if accepted else "not skinseg's own unchanged output"
    warn(f"{target} was {why}, so it is kept as {backup}.")


def _is_replaceable(target: str, partial: str, replaces: str | None) -> bool:
    """Whether it needs no backup: it is our unchanged output, empty, or equal to the new file."""
    if os.path.islink(target) or not os.path.isfile(target):
        return False
    if seals.is_unchanged(target) or not (size := os.path.getsize(target)):
        return True
    if replaces is None and size != os.path.getsize(partial):
        return False
    try:
        return seals.digest_of(target) in (replaces, seals.digest_of(partial))
    except PermissionError:
        return False
