"""Everything that the page can ask the server to do, as plain methods."""

import hashlib
import logging
import os
import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skinseg._types import Array, Bools
from skinseg.datasets.left_out import write_left_out
from skinseg.errors import SkinsegError
from skinseg.images.files import EXPORT_FOLDER
from skinseg.inference.engine import Engine
from skinseg.inference.model import Model
from skinseg.review import export_folder, fit, levels, pictures
from skinseg.review.export import PLACES, Export, Request
from skinseg.review.folder import Folder
from skinseg.review.galleries import MaskGallery, RedactionGallery
from skinseg.review.gallery import Gallery
from skinseg.review.labels import Entry
from skinseg.review.models import Models
from skinseg.review.open_photos import OpenPhotos
from skinseg.review.redactions import Redactions
from skinseg.review.second_model import SecondModel
from skinseg.review.tasks import ConflictError, Steps, Task, attempt


class Session:
    def __init__(self, folder: Folder, model: Path | None, redact: bool = False) -> None:
        """With `redact`, the page starts with redactions, and not with masks."""
        self.folder, self.redact, self._model = folder, redact, model
        self.models = Models(folder.root, model, self._draft_with)
        self.photos = OpenPhotos(folder, Engine(self.models.first))
        self.gallery = MaskGallery(folder, self.photos)
        self.redactions = Redactions(folder, self.photos, model)
        self._published: RedactionGallery | None = None
        self._second = SecondModel(self.models.first)
        # The page names photos by number. After a restart, this tells whether those still hold.
        names = (os.fsencode(entry.name) for entry in folder.entries)
        self.listing = hashlib.sha256(b"\0".join(names)).hexdigest()[:16]
        self._run_id = secrets.token_hex(8)
        self._task: Task | None = None
        self._saving, self._starting = threading.RLock(), threading.Lock()
        self._closing = False
        if place := export_folder.unfinished(folder.root, PLACES.values()):
            self._task = Task("redacted", 0, _cut_short(place))

    def close(self) -> None:
        self._closing = True
        self.models.stop_fit()
        self.stop_task()
        for gallery in self._galleries():
            gallery.close()

    def published(self) -> RedactionGallery:
        """It is made when first needed, so that a faulty file of choices stops nothing else."""
        with self._starting:
            if self._published is None:
                self._published = RedactionGallery(self.folder, self.photos, self.redactions)
            return self._published

    def show(self, redacting: bool) -> Gallery:
        """Return one of the two galleries, and have only that one made."""
        shown = self.published() if redacting else self.gallery
        for gallery in self._galleries():
            gallery.pause(gallery is not shown)
        return shown

    def overview(self) -> dict[str, Any]:
        """What stays the same for as long as the server runs."""
        folder = self.folder
        return {
            "run": self._run_id,
            "listing": self.listing,
            "folder": str(folder.root),
            "path": os.path.realpath(folder.root),
            "exports": str(folder.root / EXPORT_FOLDER),
            "second_model": self._second.name if self._second.available else None,
            "title": folder.labels.name,
            "masks": folder.masks and str(folder.masks),
            "names": [entry.name for entry in folder.entries],
            "notes": folder.notes,
            "methods": fit.methods(),
            "least_photos": fit.MIN_PHOTOS,
            "redact": self.redact,
            "choices": str(self.redactions.path),
            "model": self._model and str(self._model),
        }

    def changes(self, since: int | None, redacting: bool = False) -> dict[str, Any]:
        task = self._task and self._task.status()
        news = self.models.status() | {"run": self._run_id, "task": task}
        if not redacting:
            return news | self.gallery.changes(since)
        options, missing = self.redactions.options(), self.redactions.file().missing()
        return news | self.published().changes(since) | {"options": options, "missing": missing}

    def mask(self, number: int, *, draft: str | None) -> tuple[dict[str, Any], Array]:
        """What the editor needs to know of a photo, and its levels.

        They show its label, unless `draft` asks for the "first" or the "second" model's own.
        """
        entry, (photo, found) = self.folder.entries[number], self.photos.open(number)
        if draft == "second":
            found = self.photos.levels_by(self._second.engine(), number)
        with self._saving:
            skin, notes = (None, []) if draft else self.photos.label(entry, photo)
            about = {"reviewed": skin is not None, "notes": notes, "saved": entry.hash_on_disk()}
        about |= {"height": found.shape[0], "width": found.shape[1], "tile": pictures.TILE}
        if photo.alpha is not None:
            about["transparent"], skin = True, None if skin is None else skin & (photo.alpha > 0)
        return about, found if skin is None else levels.with_label(found, skin)

    def accept(
        self, number: int, bits: bytes, seen: str | None, force: bool, back_up: bool = False
    ) -> dict[str, Any]:
        """Save a mask of one bit a pixel. `seen` is the hash of the one that the editor opened.

        If another has been saved since, it is backed up with `force`, and otherwise kept.
        With `back_up`, even the one that was opened is backed up.
        """
        entry, photo = self.folder.entries[number], self.photos.open(number).photo
        height, width = photo.rgb.shape[:2]
        if len(bits) != -(-height * width // 8):
            raise SkinsegError(
                f"{entry.photo}: the mask is not the photo's size, so the photo has changed on "
                "disk. Open it again."
            )
        pixels = np.unpackbits(np.frombuffer(bits, np.uint8), count=height * width)
        skin = pixels.reshape(height, width).view(np.bool_)
        if photo.alpha is not None:
            skin[photo.alpha == 0] = False
        with self._saving:
            if not force:
                _check_is_as_seen(entry, seen)
            notes = self._save(number, photo.rgb, skin, seen=None if back_up else seen)
            self.leave_out(number, False)
            return {"saved": entry.saved, "path": str(entry.target), "notes": notes}

    def take_back(self, number: int, seen: str | None) -> dict[str, Any]:
        """Make an accepted photo a draft again. Its mask goes to a backup."""
        with self._saving:
            _check_is_as_seen(entry := self.folder.entries[number], seen)
            backup = self.folder.labels.take_back(entry)
            self.gallery.make_again(number)
        return {"backup": backup}

    def leave_out(self, number: int, left_out: bool) -> None:
        """Keep a photo out of fits, scores and exports, or bring it back."""
        entry, folder = self.folder.entries[number], self.folder
        with self._saving:
            if entry.left_out != left_out:
                write_left_out(folder.root, entry.photo, left_out)
                entry.left_out = left_out
                for gallery in self._galleries():
                    gallery.mark_changed(number)

    def start_fit(self, method: str) -> None:
        """Fit to the masks that somebody has looked at. The others teach the model nothing."""
        entries = (self.folder.entries[number] for number in self._reviewed())
        pairs = [entry.pair for entry in entries if not entry.unseen]
        self.models.start_fit(replace(self.folder.labels.only(pairs), skip_unusable=True), method)

    def accept_drafts(self, numbers: Sequence[int]) -> None:
        """Start saving these photos' drafts as they are."""
        self._start("accept", len(numbers), (attempt(self._accept_draft, n) for n in numbers))

    def take_back_unseen(self) -> None:
        """Start undoing `accept_drafts`. Photos that are left out stay as they are."""
        entries = self.folder.entries

        def take_back(number: int) -> None:
            with self._saving:
                if entries[number].unseen:  # it may have been corrected since
                    self.take_back(number, entries[number].hash_on_disk())

        numbers = [n for n, entry in enumerate(entries) if entry.unseen and not entry.left_out]
        self._start("take-back", len(numbers), (attempt(take_back, n) for n in numbers))

    def compare_models(self) -> None:
        """Start measuring, for each draft, how far the second model disagrees with it."""
        numbers = self.gallery.not_compared()

        def steps() -> Steps:
            engine = self._second.engine()
            yield from (attempt(self.gallery.compare, number, engine) for number in numbers)

        self._start("compare", len(numbers), steps())

    def export(self, kind: str, style: str, with_faces: bool = True) -> None:
        """Start writing cutouts, redacted copies or a COCO file from the reviewed masks."""
        if kind == "published":
            raise SkinsegError("Published copies come from the choices, and not from masks.")
        entries = [self.folder.entries[number] for number in self._reviewed()]
        self._export(entries, Request(kind, style, with_faces))

    def publish(self, unchecked_too: bool) -> None:
        """Start writing redacted copies by the choices, as the command would."""
        entries = [
            entry
            for number, entry in enumerate(self.folder.entries)
            if not entry.left_out and (unchecked_too or self.redactions.is_checked(number))
        ]
        self._export(entries, Request("published", job=self.redactions.job()))

    def stop_task(self, *, wait: bool = True) -> None:
        if self._task:
            self._task.stop(wait=wait)

    def _export(self, entries: list[Entry], request: Request) -> None:
        export = Export(self.folder, self.photos, entries, request)

        def finish() -> list[str]:
            notes = export.finish()
            if not self._closing:
                export_folder.note_end(self.folder.root)
            return notes

        self._start(request.kind, len(entries), export.steps(), str(export.output), finish)

    def _start(
        self,
        kind: str,
        total: int,
        steps: Steps,
        output: str | None = None,
        finish: Callable[[], list[str]] = list,
    ) -> None:
        with self._starting:
            if self._task and self._task.running:
                raise SkinsegError("Other work on many photos is under way. Wait, or stop it.")
            self._task = Task(kind, total, steps, output, finish)

    def _galleries(self) -> list[Gallery]:
        return [self.gallery, *filter(None, [self._published])]

    def _reviewed(self) -> list[int]:
        entries = enumerate(self.folder.entries)
        return [n for n, entry in entries if self.gallery.is_reviewed(n) and not entry.left_out]

    def _accept_draft(self, number: int) -> None:
        entry = self.folder.entries[number]
        with self.photos.exclusive(entry, urgent=False):
            photo = self.folder.labels.photo(entry)
            skin = self.photos.engine.analyse(photo).mask
        with self._saving:
            if entry.label or entry.left_out or entry.hash_on_disk():
                raise SkinsegError(f"{entry.photo}: it has a label or is left out, so it stays so.")
            self._save(number, photo.rgb, skin, unseen=True)

    def _save(
        self, number: int, rgb: Array, skin: Bools, *, seen: str | None = None, unseen: bool = False
    ) -> list[str]:
        entry, notes = self.folder.entries[number], list[str]()
        # Only a mask that this run saved, and that the person has seen, needs no backup.
        replaces = seen if seen == entry.saved else None
        self.folder.labels.save(entry, skin, replaces, notes.append, unseen=unseen)
        self.gallery.accept(number, rgb, skin)
        for note in notes:
            logging.getLogger("skinseg").warning(f"Warning: {note}")
        return notes

    def _draft_with(self, model: Model) -> None:
        self.photos.use(Engine(model))
        self.gallery.draft_again()


def _check_is_as_seen(entry: Entry, seen: str | None) -> None:
    if entry.hash_on_disk() not in (None, seen):
        raise ConflictError(f"{entry.target} was saved by another tab or program.")


def _cut_short(place: Path) -> Steps:
    yield from ()
    raise SkinsegError(
        f"The export to {place} was cut short when the server stopped. Export again before you "
        "share it."
    )
