"""What is made of the reviewed masks: cutouts, redacted copies and a COCO file."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skinseg import outputs
from skinseg._types import Bools
from skinseg.batch import coco
from skinseg.batch.naming import Naming
from skinseg.batch.redacted_names import RedactedNaming, own_format
from skinseg.batch.task import Report, failure
from skinseg.errors import SkinsegError
from skinseg.images.files import EXPORT_FOLDER
from skinseg.images.original import original_of
from skinseg.images.photo import Photo, naming_errors
from skinseg.images.render import cutout
from skinseg.inference.analysis import Analysis
from skinseg.outputs.photos import FORMAT_OF_SUFFIX
from skinseg.outputs.png import encode_png
from skinseg.redaction.files import encoded, held_by
from skinseg.redaction.steps import Picture, RedactionOptions, redactions, warnings_of
from skinseg.redaction.styles import check_style
from skinseg.review.folder import Folder
from skinseg.review.labels import Entry
from skinseg.review.open_photos import OpenPhotos
from skinseg.review.tasks import Problem, Steps, attempt

_PLACES = {"cutouts": "cutouts", "redacted": "redacted", "coco": "coco.json"}


class _StillNaming(RedactedNaming):
    """The page shows and masks only the first frame of an animation."""

    def suffix(self, source: str) -> str:
        own = os.path.splitext(source)[1]
        return own if own.lower() in self.suffixes else own_format(source).suffixes[0]


class Export:
    """One of `_PLACES`, made for these entries. `steps` does the work."""

    def __init__(
        self, folder: Folder, photos: OpenPhotos, entries: list[Entry], kind: str, style: str
    ) -> None:
        if kind not in _PLACES:
            raise SkinsegError(f"An export must be one of {', '.join(_PLACES)}; got {kind!r}.")
        check_style(style)
        if not entries:
            raise SkinsegError("No photo is reviewed yet, so there is nothing to export.")
        self._labels, self._root, self._photos = folder.labels, folder.root, photos
        self._entries, self._kind, self._style = entries, kind, style
        self._all_entries = folder.entries
        self.output = folder.root / EXPORT_FOLDER / _PLACES[kind]
        self._labels.check_inside(self.output)

    def steps(self) -> Steps:
        if self._kind == "coco":
            reports = coco.collecting(self._regions(), self.output, str(self._root), ["skin"])
            yield from (Problem(one["error"]) if "error" in one else None for one in reports)
        elif self._kind == "cutouts":
            yield from (attempt(self._cut_out, *job) for job in self._paths(Naming("cutout")))
        else:
            yield from (attempt(self._redact, *job) for job in self._paths(_StillNaming()))

    def _paths(self, naming: Naming) -> Iterator[tuple[Entry, Path]]:
        """Each entry with its output. All photos claim a name, so that no name changes later."""
        folders: dict[str, dict[str, Entry]] = defaultdict(dict)
        for entry in self._all_entries:
            folders[os.path.dirname(entry.name)][os.path.basename(entry.name)] = entry
        wanted = {entry.name for entry in self._entries}
        for way, entries in folders.items():
            suffixes = {name: naming.suffix(name) for name in entries}
            for name, output in naming.distinct_names(
                suffixes, beside=False, is_free=lambda _: True
            ):
                if entries[name].name in wanted:
                    yield entries[name], self.output / way / output

    @contextlib.contextmanager
    def _reading(self, entry: Entry) -> Iterator[tuple[Photo, Bools]]:
        with self._photos.exclusive(entry, urgent=False):
            photo = self._labels.photo(entry)
            skin = self._labels.skin(entry, photo)
            yield photo, skin if photo.alpha is None else skin & (photo.alpha > 0)

    def _regions(self) -> Iterator[Report]:
        for entry in self._entries:
            try:
                with self._reading(entry) as (_, skin):
                    report: Report = {"input": str(entry.photo), "regions": coco.regions(skin)}
            except SkinsegError as error:
                report = failure(str(entry.photo), error)
            yield report

    def _cut_out(self, entry: Entry, path: Path) -> None:
        self._labels.check_inside(path.parent)
        with self._reading(entry) as (photo, skin):
            outputs.write(path, encode_png(cutout(photo, skin * np.uint8(255))))

    def _redact(self, entry: Entry, path: Path) -> str | None:
        self._labels.check_inside(path.parent)
        with self._photos.exclusive(entry, urgent=False):
            form = FORMAT_OF_SUFFIX[path.suffix.lower()]
            original = held_by(form, self._labels.photo_as(original_of, entry.pair))
            label = Analysis(original.photo, None, mask=self._labels.skin(entry, original.photo))
            (result,) = redactions(
                [Picture(original, [label])], None, RedactionOptions(self._style)
            )
            notes = original.photo.notes + warnings_of(result)
            with naming_errors(entry.photo):
                data = encoded(original, form)
            outputs.write(
                path, data, seal=outputs.Seal(outputs.Purpose.REDACTION), warn=notes.append
            )
        return f"{entry.photo}: {' '.join(notes)}" if notes else None
