"""Redacting the folder's photos as `skinseg redact --choices` does, and keeping those choices."""

import contextlib
import functools
import json
import os
import threading
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skinseg import outputs
from skinseg._parallel import cores
from skinseg.batch.redact import RedactJob
from skinseg.batch.task import BatchOptions
from skinseg.errors import SkinsegError
from skinseg.images.original import in_srgb
from skinseg.images.photo import Photo
from skinseg.inference.analysis import Analysis, owner_at
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.inference.faces.finder import Face, face_at
from skinseg.places import Point, point_from
from skinseg.redaction.choices import Choices
from skinseg.redaction.choices_file import (
    ChoicesFile,
    checked_options,
    choices_in,
    encode_choices,
    read_choices,
)
from skinseg.redaction.steps import (
    SENSITIVITY,
    Picture,
    Redacted,
    RedactionOptions,
    check_head,
    redactions,
)
from skinseg.review.folder import Folder
from skinseg.review.open_photos import OpenPhotos
from skinseg.review.tasks import ConflictError

FILE_NAME = "skinseg-choices.json"
_USUAL = {"style": "blur", "part": [], "head": False}
_BLOCKS, _BLOCK = 8, 4096  # that tell a photo from another, and the bytes of each


class Shown(NamedTuple):
    """A photo as it will be published."""

    version: str  # changes with anything that changes the picture
    entry: dict[str, Any]  # its choices, as in the file
    result: Redacted
    notes: list[str]


class Redactions:
    """The choices are saved at each change, and read again if another program changes them."""

    def __init__(self, folder: Folder, photos: OpenPhotos, model: Path | None) -> None:
        self._folder, self._photos, self._model = folder, photos, model
        self.path = folder.root / FILE_NAME
        self._file, self._read_at = ChoicesFile({}, {}, {}), tuple[int, ...]()
        self._engines: dict[tuple[str, ...], Engine] = {}
        self._open: tuple[object, Analysis] | None = None
        self._shown: tuple[int, Shown] | None = None
        self._lock = threading.RLock()

    def file(self) -> ChoicesFile:
        with self._lock:
            if (stamp := _stamp(self.path)) != self._read_at:
                self._folder.labels.check_inside(self.path)
                empty = ChoicesFile({}, {}, {})
                self._file = read_choices(self.path, missing_ok=True) if stamp else empty
                self._read_at = stamp
            return self._file

    def options(self) -> dict[str, Any]:
        return _USUAL | self.file().options

    def version(self, number: int) -> str:
        entry = self._entry(number)
        choices = {key: entry[key] for key in sorted(entry) if key != "checked" and entry[key]}
        return outputs.short_hash(
            json.dumps([self.options(), choices, self._content(number)]).encode()
        )

    def is_checked(self, number: int) -> bool:
        """Whether somebody has looked at this very photo, with as much covered as is now."""
        return self._entry(number).get("checked") == self._review(number)

    def set_options(self, options: Any) -> None:
        options = _USUAL | checked_options(options)
        check_head(options["head"], options["part"])
        self._engine(options)  # a model without parts cannot keep to faces
        with self._lock:
            self._write(options, self.file().entries)

    def choose(self, number: int, entry: Any, seen: str | None, checked: bool | None) -> None:
        """Save a photo's choices. `seen` is the version of the picture that they were made on.

        With `checked` None, the photo stays as reviewed or unreviewed as it is.
        """
        choices_in(entry)
        entry = {key: value for key, value in entry.items() if value and key != "checked"}
        photo = self._folder.entries[number].photo
        with self._lock:
            if seen != self.version(number):
                raise ConflictError(
                    f"{photo} or its choices were changed by another tab or program."
                )
            file, name = self.file(), Path(os.path.relpath(photo, self._folder.root)).as_posix()
            checked = self.is_checked(number) if checked is None else checked
            entry |= {"checked": self._review(number)} if checked else {}
            entries = file.entries | {file.names.get(os.path.realpath(photo), name): entry}
            self._write(self.options(), {name: one for name, one in entries.items() if one})

    def shown(self, number: int) -> Shown:
        """The photo that the editor has open. It is kept, for its tiles and crops."""
        with self._photos.exclusive(self._folder.entries[number], urgent=True):
            kept = self._shown
            if not (kept and (kept[0], kept[1].version) == (number, self.version(number))):
                self._shown = None
                kept = self._shown = number, self.redacted(number, self._analysis(number))
            return kept[1]

    def redacted(self, number: int, analysis: Analysis | None = None) -> Shown:
        """Call it with the photos' lock. Choices that no longer fit the photo are left out."""
        with self._lock:
            version, entry, options = self.version(number), self._entry(number), self.options()
        engine = self._engine(options)
        analysis = analysis or self._new_analysis(number, engine, threads=1)
        photo, notes = analysis.photo, list(engine.notes(analysis.photo))
        alpha = None if photo.alpha is None else photo.alpha.copy()
        original = in_srgb(photo._replace(rgb=photo.rgb.copy(), alpha=alpha))

        def fits(key: str, value: Any) -> bool:
            try:
                Picture.of_photo(original, analysis, choices_in({key: value}))
            except SkinsegError as error:
                notes.append(f"A saved choice is left out, since {error}")
                return False
            return True

        fitting = {
            key: [v for v in entry.get(key, []) if fits(key, [v])] for key in ("keep", "hide")
        }
        region = entry.get("region") if fits("region", entry.get("region")) else None
        entry = fitting | {"paint": entry.get("paint", []), "region": region}
        picture = Picture.of_photo(original, analysis, choices_in(entry))
        (result,) = redactions([picture], engine, _redaction_options(options))
        return Shown(version, entry, result, notes)

    def photo(self, number: int) -> Photo:
        with self._photos.exclusive(self._folder.entries[number], urgent=True):
            return self._analysis(number).photo

    def person_at(self, number: int, point: Point) -> dict[str, Any] | None:
        """The face of whoever is at this point, by their face or their skin, and a point on it."""
        with self._photos.exclusive(self._folder.entries[number], urgent=True):
            analysis = self._analysis(number)
            if (face := _face_at(analysis, point)) is None:
                if (face := _owner_of_skin(analysis, point)) is None:
                    return None
                point = Point(face.box[0] + face.box[2] // 2, face.box[1] + face.box[3] // 2)
            if _face_at(analysis, point) != face:  # it lies under another
                return None
            keep = self._entry(number).get("keep", [])
            own = [one for one in keep if _face_at(analysis, point_from(one)) == face]
        return {"point": str(point), "keep": own}

    def job(self) -> RedactJob:
        """What the command would run now. Later changes of the choices do not reach it."""
        with self._lock:
            file, options = self.file(), self.options()
        batch = BatchOptions([], None, False, None, None, self._folder.labels.max_megapixels)
        return RedactJob(batch, self._engine(options), _redaction_options(options), Choices(), file)

    def _entry(self, number: int) -> dict[str, Any]:
        return self.file().entry_of(self._folder.entries[number].photo)

    def _review(self, number: int) -> str:
        """What a review holds for."""
        options = self.options()
        heads = ["heads"] * options["head"]
        return " ".join([*(options["part"] or ["skin"]), *heads, self._content(number)])

    def _content(self, number: int) -> str:
        photo = self._folder.entries[number].photo
        return _sampled_hash(photo, _stamp(photo))

    def _write(self, options: dict[str, Any], entries: dict[str, dict[str, Any]]) -> None:
        outputs.write(self.path, encode_choices(options, entries))
        self._read_at = (-1,)

    def _engine(self, options: dict[str, Any]) -> Engine:
        if (parts := tuple(options["part"])) not in self._engines:
            self._engines[parts] = ModelOptions(self._model, only_parts=parts).engine(SENSITIVITY)
        return self._engines[parts]

    def _analysis(self, number: int) -> Analysis:
        engine = self._engine(self.options())
        key = number, engine, self._content(number)
        if not (self._open and self._open[0] == key):
            self._open = None
            self._open = key, self._new_analysis(number, engine, cores())
        return self._open[1]

    def _new_analysis(self, number: int, engine: Engine, threads: int) -> Analysis:
        photo = self._folder.labels.photo(self._folder.entries[number])
        return engine.analyse(photo, threads, with_parts=True)


def _redaction_options(options: dict[str, Any]) -> RedactionOptions:
    return RedactionOptions(options["style"], options["head"])


def _face_at(analysis: Analysis, point: Point) -> Face | None:
    try:
        return face_at(analysis.faces, point)
    except SkinsegError:
        return None


def _owner_of_skin(analysis: Analysis, point: Point) -> Face | None:
    height, width = analysis.mask.shape
    if not (point.x < width and point.y < height and analysis.mask[point.y, point.x]):
        return None
    return owner_at(analysis, point)


@functools.cache
def _sampled_hash(path: Path, stamp: tuple[int, ...]) -> str:
    """Of a file's size and of blocks from all over it, since a folder may hold gigabytes."""
    blocks = []
    with contextlib.suppress(OSError):
        if stamp and path.is_file():
            with path.open("rb") as file:
                for start in np.linspace(0, max(stamp[1] - _BLOCK, 0), _BLOCKS).astype(int):
                    file.seek(start)
                    blocks.append(file.read(_BLOCK))
    return outputs.short_hash(repr(stamp[1:2]).encode() + b"".join(blocks))


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino
