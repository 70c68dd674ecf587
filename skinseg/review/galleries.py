"""The two galleries: photos with their masks, and photos as they will be published."""

from typing import Any

import cv2
import numpy as np

from skinseg._parallel import cores
from skinseg._types import Array, Bools
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.redaction.files import on_white
from skinseg.review import pictures
from skinseg.review.folder import Folder
from skinseg.review.gallery import Gallery, Tile
from skinseg.review.levels import MIDDLE, doubt, model_levels
from skinseg.review.open_photos import OpenPhotos
from skinseg.review.redactions import Redactions, Shown
from skinseg.review.second_model import disagreement

_SIDE = 1280  # of the copy that is masked; the network sees little more of the whole photo


class MaskGallery(Gallery):
    def __init__(self, folder: Folder, photos: OpenPhotos) -> None:
        self._disagreements: dict[int, float] = {}  # between the two models
        super().__init__(folder, photos)

    def accept(self, number: int, rgb: Array, skin: Bools) -> None:
        self._finish(number, Tile("reviewed", _share(skin)), pictures.thumbnail(rgb, skin))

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

    def draft_again(self) -> None:
        """Queue every draft to be made again, after a change of model."""
        with self._lock:
            self._disagreements.clear()
            for number, tile in enumerate(self._tiles):
                if tile.state == "draft":
                    self.make_again(number)

    def _describe(self, number: int) -> dict[str, Any]:
        unseen, apart = self._folder.entries[number].unseen, self._disagreements.get(number)
        return super()._describe(number) | {"unseen": unseen, "disagreement": apart}

    def _has_review(self, number: int) -> bool:
        return self._folder.entries[number].label is not None

    def _source(self, number: int) -> object:
        return self._folder.entries[number].label, self._photos.engine

    def _make(self, number: int) -> tuple[Tile, bytes]:
        entry = self._folder.entries[number]
        photo = self._folder.labels.photo(entry)
        skin, notes = self._photos.label(entry, photo)
        if skin is not None:
            return Tile("reviewed", _share(skin)), pictures.thumbnail(photo.rgb, skin)
        photo = _reduced(photo)
        levels = model_levels(self._photos.engine, photo)
        skin, fault = levels > MIDDLE, notes[0] if entry.label else None
        tile = Tile("draft", _share(skin), round(doubt(levels), 4), fault)
        return tile, pictures.thumbnail(photo.rgb, skin)


class RedactionGallery(Gallery):
    """A tile's share is that of the cover, and its doubt the number of doubtful places."""

    def __init__(self, folder: Folder, photos: OpenPhotos, redactions: Redactions) -> None:
        self._redactions = redactions
        self._file = redactions.file()
        super().__init__(folder, photos)
        self._made_from = list(map(self._source, range(len(folder.entries))))

    def changes(self, since: int | None) -> dict[str, Any]:
        """Also finds the tiles that new choices have outdated, whoever saved those."""
        with self._lock:
            if (file := self._redactions.file()) is not self._file:
                self._file = file
                for number, source in enumerate(self._made_from):
                    if source != (now := self._source(number)):
                        self._made_from[number] = now
                        self.make_again(number)
        return super().changes(since)

    def show(self, number: int, shown: Shown) -> None:
        """Take a tile from the photo that the editor has open."""
        tile, picture = self._tile_of(number, shown)
        with self._lock:
            if shown.version == self._redactions.version(number):
                self._made_from[number] = self._source(number)
                self._finish(number, tile, picture)

    def _has_review(self, number: int) -> bool:
        return self._redactions.is_checked(number)

    def _source(self, number: int) -> object:
        return self._redactions.version(number), self._redactions.is_checked(number)

    def _make(self, number: int) -> tuple[Tile, bytes]:
        return self._tile_of(number, self._redactions.redacted(number))

    def _tile_of(self, number: int, shown: Shown) -> tuple[Tile, bytes]:
        state, result = "reviewed" if self._has_review(number) else "draft", shown.result
        tile = Tile(state, _share(result.cover.area), len(result.doubtful), faces=len(result.faces))
        return tile, pictures.thumbnail(on_white(result.original))


def _share(skin: Bools) -> float:
    return round(np.count_nonzero(skin) / skin.size, 5)


def _reduced(photo: Photo) -> Photo:
    rgb = pictures.within(photo.rgb, _SIDE)
    return Photo(
        rgb, None if photo.alpha is None else cv2.resize(photo.alpha, rgb.shape[1::-1]), []
    )
