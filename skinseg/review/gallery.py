"""Each photo's tile: made in the background, and handed to the page as it changes."""

import itertools
import tempfile
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import cv2
import numpy as np

from skinseg._parallel import cores
from skinseg._types import Array, Bools
from skinseg.errors import SkinsegError
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.review import pictures
from skinseg.review.folder import Folder
from skinseg.review.levels import MIDDLE, doubt, model_levels
from skinseg.review.open_photos import OpenPhotos
from skinseg.review.second_model import disagreement

_FIRST_SCREEN = 18  # tiles, until the page says which it shows
_SIDE = 1280  # of the copy that is masked; the network sees little more of the whole photo


class Tile(NamedTuple):
    state: str  # waiting, draft, reviewed or failed
    share: float | None = None  # of skin
    doubt: float | None = None
    message: str | None = None
    version: int = 0  # of its thumbnail; 0 for none


class Gallery:
    def __init__(self, folder: Folder, photos: OpenPhotos) -> None:
        self._folder, self._photos = folder, photos
        self._tiles = [Tile("reviewed" if entry.label else "waiting") for entry in folder.entries]
        self._disagreements: dict[int, float] = {}  # between the two models
        self._changes: list[int] = []  # the numbers of the tiles, as they changed
        self._waiting = dict.fromkeys(sorted(range(len(self._tiles)), key=self.is_reviewed))
        self._wanted = list(itertools.islice(self._waiting, _FIRST_SCREEN))
        # Thumbnails stay out of memory, and out of the user's folder.
        self._store = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        self._stored: dict[int, tuple[int, int]] = {}
        self._lock, self._closed = threading.Condition(), False
        self._worker = threading.Thread(target=self._work, daemon=True)

    def start(self) -> None:
        self._worker.start()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._lock.notify()
        if self._worker.is_alive():
            self._worker.join()
        self._store.close()

    def changes(self, since: int | None) -> dict[str, Any]:
        """The tiles that changed after an earlier answer's "cursor"; with None, all."""
        with self._lock:
            numbers = range(len(self._tiles)) if since is None else set(self._changes[since:])
            tiles = [self._describe(number) for number in numbers]
            return {"cursor": len(self._changes), "tiles": tiles, "waiting": len(self._waiting)}

    def want(self, numbers: Iterable[int]) -> None:
        """Make these next: they are on the screen."""
        with self._lock:
            self._wanted = list(numbers)

    def thumbnail(self, number: int) -> bytes | None:
        with self._lock:
            if number not in self._stored:
                return None
            start, length = self._stored[number]
            self._store.seek(start)
            return self._store.read(length)

    def is_reviewed(self, number: int) -> bool:
        return self._tiles[number].state == "reviewed"

    def accept(self, number: int, rgb: Array, skin: Bools) -> None:
        tile, picture = Tile("reviewed", _share(skin)), pictures.thumbnail(rgb, skin)
        with self._lock:
            self._waiting.pop(number, None)
            self._put(number, tile, picture)

    def compare(self, number: int, other: Engine) -> None:
        """Measure how far another model's mask differs from the draft."""
        entry, engine = self._folder.entries[number], self._photos.engine
        with self._photos.exclusive(entry, urgent=False):
            photo = _reduced(self._folder.labels.photo(entry))
            value = disagreement(
                engine.analyse(photo, cores()).mask, other.analyse(photo, cores()).mask
            )
        with self._lock:
            if engine is self._photos.engine:
                self._disagreements[number] = round(value, 4)
                self._changes.append(number)

    def not_compared(self) -> list[int]:
        """The drafts that `compare` has not measured."""
        with self._lock:
            tiles = map(self._describe, range(len(self._tiles)))
            drafts = (tile["id"] for tile in tiles if tile["state"] in ("draft", "waiting"))
            return [number for number in drafts if number not in self._disagreements]

    def mark_changed(self, number: int) -> None:
        """Send a tile to the page again, because its entry has changed."""
        with self._lock:
            self._changes.append(number)

    def make_again(self, number: int) -> None:
        """Queue a tile to be made again, because its label has changed."""
        with self._lock:
            has_label = self._folder.entries[number].label
            self._put(number, Tile("reviewed" if has_label else "waiting"), None)
            self._waiting[number] = None
            self._lock.notify()

    def draft_again(self) -> None:
        """Queue every draft to be made again, after a change of model."""
        with self._lock:
            self._disagreements.clear()
            for number, tile in enumerate(self._tiles):
                if tile.state == "draft":
                    self.make_again(number)

    def _describe(self, number: int) -> dict[str, Any]:
        tile, entry = self._tiles[number], self._folder.entries[number]
        state = "left-out" if entry.left_out else tile.state
        more = {"unseen": entry.unseen, "disagreement": self._disagreements.get(number)}
        return tile._asdict() | {"id": number, "state": state} | more

    def _work(self) -> None:
        while job := self._next():
            (number, bare), engine = job, self._photos.engine
            entry = self._folder.entries[number]
            label = entry.label
            try:
                tile, picture = self._make(number, bare)
            except Exception as error:  # one photo must not end the work on the rest
                cause = "" if isinstance(error, SkinsegError) else f"{type(error).__name__}: "
                tile, picture = Tile("failed", message=f"{cause}{error}"), None
            with self._lock:
                # Meanwhile, the photo may have been accepted or taken back, or the model changed.
                is_current = label == entry.label and engine is self._photos.engine
                if number in self._waiting and is_current:
                    if tile.state != "waiting":
                        del self._waiting[number]
                    self._put(number, tile, picture)

    def _next(self) -> tuple[int, bool] | None:
        """The next photo, and whether to show it without a mask first, which is much quicker."""
        with self._lock:
            self._lock.wait_for(lambda: self._waiting or self._closed)
            if self._closed:
                return None
            wanted = [number for number in self._wanted if number in self._waiting]
            for number in wanted:
                if self._tiles[number] == Tile("waiting"):
                    return number, True
            return next(iter(wanted or self._waiting)), False

    def _make(self, number: int, bare: bool) -> tuple[Tile, bytes]:
        entry = self._folder.entries[number]
        with self._photos.exclusive(entry, urgent=False):
            photo = self._folder.labels.photo(entry)
            if bare:
                return Tile("waiting"), pictures.thumbnail(photo.rgb)
            skin, notes = self._photos.label(entry, photo)
            if skin is not None:
                return Tile("reviewed", _share(skin)), pictures.thumbnail(photo.rgb, skin)
            photo = _reduced(photo)
            levels = model_levels(self._photos.engine, photo)
        skin, fault = levels > MIDDLE, notes[0] if entry.label else None
        tile = Tile("draft", _share(skin), round(doubt(levels), 4), fault)
        return tile, pictures.thumbnail(photo.rgb, skin)

    def _put(self, number: int, tile: Tile, picture: bytes | None) -> None:
        self._changes.append(number)
        if picture:
            try:
                self._stored[number] = self._store.seek(0, 2), self._store.write(picture)
                self._store.flush()
                tile = tile._replace(version=len(self._changes))
            except OSError as error:
                self._stored.pop(number, None)
                cause = f"No room for its thumbnail in {tempfile.gettempdir()}: {error.strerror}."
                tile = tile._replace(message=f"{cause} Free some space, and start again.")
        self._tiles[number] = tile


def _share(skin: Bools) -> float:
    return round(np.count_nonzero(skin) / skin.size, 5)


def _reduced(photo: Photo) -> Photo:
    rgb = pictures.within(photo.rgb, _SIDE)
    return Photo(
        rgb, None if photo.alpha is None else cv2.resize(photo.alpha, rgb.shape[1::-1]), []
    )
