"""Each photo's tile: made in the background, and handed to the page as it changes."""

import abc
import itertools
import tempfile
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

from skinseg.errors import SkinsegError
from skinseg.review import pictures
from skinseg.review.folder import Folder
from skinseg.review.open_photos import OpenPhotos

_FIRST_SCREEN = 18  # tiles, until the page says which it shows


class Tile(NamedTuple):
    state: str  # waiting, draft, reviewed or failed
    share: float | None = None  # of skin
    doubt: float | None = None
    message: str | None = None
    version: int = 0  # of its thumbnail; 0 for none
    faces: int | None = None  # that a redaction covers


class Gallery(abc.ABC):
    def __init__(self, folder: Folder, photos: OpenPhotos) -> None:
        self._folder, self._photos = folder, photos
        self._tiles = [self._unmade(number) for number in range(len(folder.entries))]
        self._changes: list[int] = []  # the numbers of the tiles, as they changed
        self._waiting = dict.fromkeys(sorted(range(len(self._tiles)), key=self.is_reviewed))
        self._wanted = list(itertools.islice(self._waiting, _FIRST_SCREEN))
        # Thumbnails stay out of memory, and out of the user's folder.
        self._store = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        self._stored: dict[int, tuple[int, int]] = {}
        self._lock, self._closed = threading.Condition(), False
        self._paused = True
        self._worker = threading.Thread(target=self._work, daemon=True)

    def pause(self, paused: bool) -> None:
        """Tiles are made only for the gallery that a page shows."""
        with self._lock:
            self._paused = paused
            self._lock.notify()
            if not (paused or self._closed or self._worker.ident):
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

    def mark_changed(self, number: int) -> None:
        """Send a tile to the page again, because its entry has changed."""
        with self._lock:
            self._changes.append(number)

    def make_again(self, number: int) -> None:
        """Queue a tile to be made again, because what it shows has changed."""
        with self._lock:
            self._put(number, self._unmade(number), None)
            self._waiting[number] = None
            self._lock.notify()

    @abc.abstractmethod
    def _has_review(self, number: int) -> bool: ...

    @abc.abstractmethod
    def _source(self, number: int) -> object:
        """What a tile is made from. If that changes while it is made, it is made again."""

    @abc.abstractmethod
    def _make(self, number: int) -> tuple[Tile, bytes]:
        """The tile and its thumbnail. No other photo is being worked on meanwhile."""

    def _unmade(self, number: int) -> Tile:
        return Tile("reviewed" if self._has_review(number) else "waiting")

    def _describe(self, number: int) -> dict[str, Any]:
        tile = self._tiles[number]
        state = "left-out" if self._folder.entries[number].left_out else tile.state
        return tile._asdict() | {"id": number, "state": state}

    def _work(self) -> None:
        while job := self._next():
            try:
                self._work_on(*job)
            except Exception as error:  # one photo must not end the work on the rest
                cause = "" if isinstance(error, SkinsegError) else f"{type(error).__name__}: "
                with self._lock:
                    if job[0] in self._waiting:
                        self._finish(job[0], Tile("failed", message=f"{cause}{error}"), None)

    def _work_on(self, number: int, bare: bool) -> None:
        source, entry = self._source(number), self._folder.entries[number]
        with self._photos.exclusive(entry, urgent=False):
            if bare:
                photo = self._folder.labels.photo(entry)
                tile, picture = Tile("waiting"), pictures.thumbnail(photo.rgb)
            else:
                tile, picture = self._make(number)
        with self._lock:
            if number in self._waiting and source == self._source(number):
                (self._put if bare else self._finish)(number, tile, picture)

    def _finish(self, number: int, tile: Tile, picture: bytes | None) -> None:
        with self._lock:
            self._waiting.pop(number, None)
            self._put(number, tile, picture)

    def _next(self) -> tuple[int, bool] | None:
        """The next photo, and whether to show it without a mask first, which is much quicker."""
        with self._lock:
            self._lock.wait_for(lambda: (self._waiting and not self._paused) or self._closed)
            if self._closed:
                return None
            wanted = [number for number in self._wanted if number in self._waiting]
            for number in wanted:
                if self._tiles[number] == Tile("waiting"):
                    return number, True
            return next(iter(wanted or self._waiting)), False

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
