"""The errors and the warning that skinseg raises about its input.

A message that suggests an argument gives its Python name in backticks, as in `max_megapixels` or
`invert_masks=True`. The command line shows its own flag there: see `skinseg.cli.messages`.
"""

import contextlib
from collections.abc import Iterator


class SkinsegError(ValueError):
    """An input cannot be used. The message names the file, the cause and the remedy."""


class WrongCallError(SkinsegError):
    """The arguments cannot work together, whatever the files hold. Commands exit with status 2."""


class FileError(SkinsegError):
    """An error about one file or folder, whose `path` a batch can report."""

    def __init__(self, message: str, path: object = "") -> None:
        super().__init__(message)
        self.path = str(path)


class SkinsegWarning(UserWarning):
    """The work went on, but its result may not be what you meant. The message says why."""


@contextlib.contextmanager
def naming(name: object) -> Iterator[None]:
    """Begin the message of a `SkinsegError` from the block with the name of its file."""
    try:
        yield
    except SkinsegError as error:
        raise SkinsegError(f"{name}: {error}") from error


def missing_extra(purpose: str, extra: str) -> SkinsegError:
    """Return the error that tells the user to install the optional packages named `extra`."""
    return SkinsegError(
        f"{purpose} needs the '{extra}' extra. "
        f'In a checkout of skinseg, run: pip install ".[{extra}]"'
    )
