"""What is made of the reviewed photos: cutouts, redacted copies and a COCO file."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skinseg import outputs
from skinseg._parallel import cores
from skinseg._types import Bools
from skinseg.batch import coco
from skinseg.batch.job import Worker
from skinseg.batch.naming import Naming
from skinseg.batch.redact import RedactJob
from skinseg.batch.redacted_names import RedactedNaming, own_format
from skinseg.batch.task import Report, Task, failure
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
from skinseg.review import export_folder
from skinseg.review.folder import Folder
from skinseg.review.labels import Entry
from skinseg.review.open_photos import OpenPhotos
from skinseg.review.tasks import Problem, Steps, attempt

PLACES = {
    "published": "published",
    "cutouts": "cutouts",
    "redacted": "redacted",
    "coco": "coco.json",
}


class _StillNaming(RedactedNaming):
    """The page shows and masks only the first frame of an animation."""

    def suffix(self, source: str) -> str:
        own = os.path.splitext(source)[1]
        return own if own.lower() in self.suffixes else own_format(source).suffixes[0]


class Request(NamedTuple):
    kind: str  # one of `PLACES`
    style: str = "blur"
    with_faces: bool = True  # redacted copies cover the faces that are found, beside the masks
    job: RedactJob | None = None  # makes the "published" copies, which need no masks


class Export:
    """`steps` does the work for these entries, and `finish` must follow."""

    def __init__(
        self, folder: Folder, photos: OpenPhotos, entries: list[Entry], request: Request
    ) -> None:
        if (kind := request.kind) not in PLACES:
            raise SkinsegError(f"An export must be one of {', '.join(PLACES)}; got {kind!r}.")
        check_style(request.style)
        # With none, an earlier export's folder is still emptied.
        if not (entries or (folder.root / EXPORT_FOLDER / PLACES[kind]).is_dir()):
            raise SkinsegError("No photo is reviewed yet, so there is nothing to export.")
        self._labels, self._root, self._photos = folder.labels, folder.root, photos
        self._entries, self._request, self._written = entries, request, set[Path]()
        self._earlier = folder.root / EXPORT_FOLDER / export_folder.EARLIER / PLACES[kind]
        self._all_entries = folder.entries
        self.output = folder.root / EXPORT_FOLDER / PLACES[kind]
        self._labels.check_inside(self.output)
        self._labels.check_inside(self._earlier)

    def steps(self) -> Steps:
        export_folder.note_start(self._root, self.output.name)
        if self._request.kind == "coco":
            reports = coco.collecting(self._regions(), self.output, str(self._root), ["skin"])
            yield from (Problem(one["error"]) if "error" in one else None for one in reports)
        else:
            naming = Naming("cutout") if self._request.kind == "cutouts" else _StillNaming()
            yield from (attempt(self._write, *job) for job in self._paths(naming))

    def finish(self) -> list[str]:
        """Leave none of our files in the folder but those just written, and say what else is."""
        return export_folder.sweep(self.output, self._earlier, self._written)

    def _write(self, entry: Entry, path: Path) -> str | None:
        self._labels.check_inside(path.parent)
        if self._request.kind == "cutouts":
            notes = self._cut_out(entry, path)
        elif self._request.job:
            notes = self._run(self._request.job, entry, path)
        else:
            notes = self._redact(entry, path)
        self._written.add(path)
        return f"{entry.photo}: {' '.join(notes)}" if notes else None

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

    def _cut_out(self, entry: Entry, path: Path) -> list[str]:
        with self._reading(entry) as (photo, skin):
            data = encode_png(cutout(photo, skin * np.uint8(255)))
            outputs.write(path, data, warn=(notes := list[str]()).append)
        return notes

    def _run(self, job: RedactJob, entry: Entry, path: Path) -> list[str]:
        self._labels.check_inside(entry.photo)
        with self._photos.exclusive(entry, urgent=False):
            report = job.run(Task(str(entry.photo), str(path)), Worker(cores()))
        if "error" in report:
            raise SkinsegError(report["error"])
        return report["warnings"]

    def _redact(self, entry: Entry, path: Path) -> list[str]:
        with self._photos.exclusive(entry, urgent=False):
            form = FORMAT_OF_SUFFIX[path.suffix.lower()]
            original = held_by(form, self._labels.photo_as(original_of, entry.pair))
            label = Analysis(original.photo, None, mask=self._labels.skin(entry, original.photo))
            picture, options = Picture(original, [label]), RedactionOptions(self._request.style)
            (result,) = redactions([picture], None, options, cover_faces=self._request.with_faces)
            notes = original.photo.notes + warnings_of(result)
            with naming_errors(entry.photo):
                data = encoded(original, form)
            outputs.write(
                path, data, seal=outputs.Seal(outputs.Purpose.REDACTION), warn=notes.append
            )
        return notes
