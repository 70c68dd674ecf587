"""From the files, folders and globs of a command line to photos, one folder at a time."""

import functools
import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from skinseg import outputs
from skinseg.effects.output_types import has_output_name
from skinseg.errors import FileError, SkinsegWarning, missing_extra
from skinseg.images.decode import image_kind
from skinseg.images.files import (
    folded,
    has_clip_suffix,
    has_photo_suffix,
    is_stray,
    unread_kind,
    walk,
)
from skinseg.images.patterns import expand, is_pattern
from skinseg.images.roots import common_parent
from skinseg.outputs.png import is_our_output


class Group(NamedTuple):
    root: str  # the folder that was named, or that holds the named files
    folder: str
    names: list[str]


def no_match(pattern: str) -> FileError:
    return FileError(f"{pattern}: no file matches it. Check the pattern.", pattern)


def _is_photo(path: str) -> bool:
    name = os.path.basename(path)
    if "." in name:
        return has_photo_suffix(name) and not (
            has_output_name(name) or _is_by_product(path) or _is_special(path)
        )
    try:
        if _is_special(path):
            return False
        with open(path, "rb") as file:
            return bool(image_kind(file.read(128)))
    except OSError:
        return False


def _is_special(path: str) -> bool:
    """Whether this is a pipe or a device, which could make a reader wait for ever."""
    return os.path.exists(path) and not os.path.isfile(path)


def _is_by_product(path: str) -> bool:
    """Whether this is a picture that skinseg wrote, a backup, or an operating system's litter."""
    name = os.path.basename(path)
    litter = name.startswith("._") or (is_stray(name) and not has_photo_suffix(name))
    return litter or outputs.is_backup(name) or is_our_output(path)


class Inputs:
    """The photos, and perhaps clips, that the arguments lead to.

    A search of folders does not go down into `skipped_folder`, and leaves out earlier outputs.
    """

    def __init__(
        self,
        arguments: Sequence[str],
        *,
        skipped_folder: Path | None = None,
        with_clips: bool = False,
        is_earlier_output: Callable[[str], bool] = lambda path: False,
    ) -> None:
        self._with_clips, self._is_earlier_output = with_clips, is_earlier_output
        self.problems: list[FileError] = []  # arguments that name nothing
        self.folders: list[str] = []
        self._files: dict[str, tuple[str, set[str]]] = {}  # by real folder: as written, names
        self._named: set[object] = set()
        self._unread: dict[str, str] = {}  # the kinds of pictures left out, by real path
        self._clips: set[str] = set()  # left out, by real path
        for argument in arguments:
            if not is_pattern(argument):
                # The shell's `*` also brings in the last run's masks.
                wanted = len(arguments) == 1 or not (
                    _is_by_product(argument) or is_earlier_output(argument)
                )
                self._add(argument, wanted=wanted)
            else:
                self._add_matches(argument)
        self.folders.sort(key=lambda folder: len(os.path.realpath(folder)))  # outer ones first
        self._trees = tuple(os.path.join(os.path.realpath(path), "") for path in self.folders)
        skipped = {os.path.realpath(skipped_folder)} if skipped_folder else set()
        self._skipped = skipped - set(map(os.path.realpath, self.folders))

    def _is_input(self, path: str) -> bool:
        is_clip = self._with_clips and has_clip_suffix(path) and not _is_special(path)
        return (is_clip or _is_photo(path)) and not self._is_earlier_output(path)

    def _add(self, path: str, *, wanted: bool) -> None:
        if os.path.isdir(path):
            self.folders.append(path)
        elif wanted:
            folder, name = os.path.split(path)
            self._files.setdefault(os.path.realpath(folder), (folder, set()))[1].add(name)
            self._named.add(outputs.identity(path))

    def _note_if_unread(self, path: str) -> None:
        if kind := unread_kind(path):
            self._unread[os.path.realpath(path)] = kind
        elif has_clip_suffix(path) and not (
            self._with_clips or outputs.identity(path) in self._named
        ):
            self._clips.add(os.path.realpath(path))

    def warn_of_unread(self) -> None:
        """Say what was left out of the folders walked so far. Named files get an error instead."""
        kinds = Counter(
            kind for path, kind in self._unread.items() if outputs.identity(path) not in self._named
        )
        if total := kinds.total():
            listed = ", ".join(f"{count} {kind}" for kind, count in sorted(kinds.items()))
            remedy = "Convert them to JPEG, PNG or TIFF."
            if "camera RAW" in kinds:
                remedy += f" {missing_extra('Reading camera RAW', 'raw')}"
            what = "picture of a kind" if total == 1 else "pictures of kinds"
            message = f"Left out {total} {what} that skinseg cannot read: {listed}. {remedy}"
            warnings.warn(message, SkinsegWarning, stacklevel=2)
        if count := len(self._clips):
            message = f"Left out {count} video clip{'s' * (count > 1)}. Use `skinseg video`."
            warnings.warn(message, SkinsegWarning, stacklevel=2)

    def _add_matches(self, pattern: str) -> None:
        matches = expand(pattern)
        if not matches:
            self.problems.append(no_match(pattern))
        for path in matches:
            if not any(is_stray(part) and part not in pattern for part in PurePath(path).parts):
                self._add(path, wanted=self._is_input(path))
                if os.path.isfile(path):
                    self._note_if_unread(path)

    def includes(self, path: str) -> bool:
        """Whether the file at `path` is one of the photos, under this name or another."""
        if (identity := outputs.identity(path)) is None:
            return False
        if identity in self._named:
            return True
        if os.path.realpath(path).startswith(self._trees) and self._is_input(path):
            return True
        return not is_our_output(path) and identity in self._linked

    @functools.cached_property
    def _linked(self) -> set[object]:
        """The photos that the folders hold by way of links."""
        found = set()
        for _, folder, names in self.groups([]):
            outside = not os.path.join(os.path.realpath(folder), "").startswith(self._trees)
            paths = (os.path.join(folder, name) for name in names)
            found |= {outputs.identity(path) for path in paths if outside or os.path.islink(path)}
        return found

    def groups(self, unreadable: list[FileError]) -> Iterator[Group]:
        """Yield each folder that holds inputs, once. Unreadable ones are added to `unreadable`."""
        files, seen = dict(self._files), set(self._skipped)
        for root in self.folders:
            for folder, names in walk(root, unreadable, seen):
                photos = {name for name in names if self._is_input(os.path.join(folder, name))}
                for name in set(names) - photos:
                    self._note_if_unread(os.path.join(folder, name))
                photos |= files.pop(os.path.realpath(folder), ("", set()))[1]
                if photos:
                    yield Group(root, folder, sorted(photos))
        for folder, named in files.values():
            yield Group(folder, folder, sorted(named))

    def parent(self) -> str:
        """The folder that holds all the named folders and files."""
        return common_parent([*self.folders, *(folder for folder, _ in self._files.values())])

    def common_root(self) -> str | None:
        """The parent of all inputs, if their own names alone would clash in one output folder."""
        if len(self.folders) + len(self._files) < 2:
            return None
        owners, roots = defaultdict(set), set()
        for root, folder, names in self.groups([]):
            roots.add(root)
            below = PurePath(os.path.relpath(folder or ".", root or ".")).parts
            for name in below[:1] or names:
                owners[family(name)].add(root)
        return common_parent(roots) if any(len(at) > 1 for at in owners.values()) else None


def family(name: str) -> str:
    """Return a key that is equal for names that could lead to the same output."""
    name = folded(name)
    while has_photo_suffix(name) or has_clip_suffix(name) or has_output_name(name + ".png"):
        if name == (name := os.path.splitext(name)[0]):
            break
    return name
