"""The network's passes over a photo, each counting only where it can see."""

import cv2
import numpy as np

from skinseg._parallel import address_space_is_limited, ordered_map
from skinseg._types import Array
from skinseg.inference.refiner import sizes
from skinseg.inference.refiner.edges import follow_edges
from skinseg.inference.refiner.features import FEATURES, NEARBY, SIZE, pixel_features
from skinseg.inference.refiner.network import Network
from skinseg.inference.refiner.own_colours import own_evidence
from skinseg.inference.refiner.people import People
from skinseg.inference.refiner.settings import Settings

# A pass's planes are the network's, with the colour rule's offset put in before the slopes.
GRID_PLANES = 2 + FEATURES
_NEARBY, _SIZE = NEARBY + 1, SIZE + 1
_DISTANT, _DISTANT_IN_FORMAT_1 = 0.44, 0.5  # of the size; less loses small people in grey
_MOSTLY_SMALL = 0.25  # of the people; with fewer, only those of half the size get a closer pass
_SEEN_FROM_AFAR = 1.4  # times the width of a small face
_FILLS_A_TILE = 160  # pixels of a face's width; at twice that, it fills a tile within its overlaps
_WORTH_A_TILE = 100.0  # cells of small people
_MOST_TILES_AT_ONCE = 8  # for their memory
_CLOSER_WEIGHT, _LEAST_WEIGHT = 0.9, 0.3  # at small people, and elsewhere in high detail


def _people(planes: Array) -> People:
    return People(planes[_NEARBY], planes[_SIZE])


class ContextModel:
    def __init__(self, onnx: bytes, name: str, settings: Settings, evidence: Array) -> None:
        self.network = Network(onnx, SIZE + 1 if settings.closer_passes else NEARBY, name)
        self._settings, self._evidence = settings, evidence

    def grid(self, rgb: Array, detail: str, threads: int = 1) -> Array:
        """6×h×w: the log odds of each cell, then its colour rule as an offset and slopes."""
        small = sizes.resized(
            rgb, sizes.working_size(rgb.shape[0], rgb.shape[1], self._settings.working_pixels)
        )
        planes = self._pass(small, threads)
        if not self._settings.closer_passes:
            self._add_distant(planes, small, self._settings.distant_weight, threads)
        elif detail != "low":
            people = _people(planes)
            visible = 1 - people.near_those_below(_SEEN_FROM_AFAR * self._settings.small_face)
            self._add_distant(planes, small, self._settings.distant_weight * visible, threads)
            for _ in range(int(self._settings.closer_passes)):
                if (closer := self._closer(planes, people, rgb, detail == "high", threads)) is None:
                    break
                planes, people = closer, _people(closer)
        grid = planes[:GRID_PLANES]
        if self._settings.own_colour_weight or self._settings.edge_weight:
            self._add_colours(grid, small if 3 * grid[0].size < small.size else rgb)
        return grid

    def _add_colours(self, grid: Array, rgb: Array) -> None:
        cells = sizes.resized(rgb, (grid.shape[2], grid.shape[1]))
        if weight := self._settings.own_colour_weight:
            grid[0] += weight * own_evidence(grid[0], cells)
        if weight := self._settings.edge_weight:
            follow_edges(grid, cells, weight)

    def _pass(self, rgb: Array, threads: int) -> Array:
        features = pixel_features(self._evidence, rgb)
        context = self.network.run(features, threads)
        _, rows, columns = context.shape
        planes = np.empty((len(context) + 1, rows, columns), np.float32)
        planes[0], planes[2:] = context[0], context[1:]
        stacked = features.reshape(-1, 2 * columns)
        means = cv2.resize(stacked, (columns, FEATURES * rows), interpolation=cv2.INTER_AREA)
        planes[1] = -(context[1:NEARBY] * means.reshape(-1, rows, columns)).sum(axis=0)
        return planes

    def _add_distant(
        self, planes: Array, small: Array, weight: float | Array, threads: int
    ) -> None:
        """A small copy takes in the whole of a close-up. A mirror image makes other mistakes."""
        scale = _DISTANT if self._settings.closer_passes else _DISTANT_IN_FORMAT_1
        smaller = sizes.resized(small, sizes.rounded(small.shape[0], small.shape[1], scale))
        features = pixel_features(self._evidence, cv2.flip(smaller, 1))
        distant = self.network.run(features, threads)[0, :, ::-1]
        planes[0] = (1 - weight) * planes[0] + weight * cv2.resize(distant, planes.shape[:0:-1])

    def _closer(
        self, planes: Array, people: People, rgb: Array, everywhere: bool, threads: int
    ) -> Array | None:
        """The planes at twice the size, or None if the photo has no more to show."""
        rows, columns = 2 * planes.shape[1], 2 * planes.shape[2]
        if 4 * rows * columns > sizes.MOST_ENLARGEMENT**2 * rgb.shape[0] * rgb.shape[1]:
            return None
        small_face = self._settings.small_face
        few = not everywhere and people.share_below(small_face) < _MOSTLY_SMALL
        wanted = people.near_those_below(small_face / 2 if few else small_face)
        if not everywhere and wanted.sum() < _WORTH_A_TILE:
            return None
        wanted = cv2.resize(wanted, (columns, rows))
        tiles = [
            tile
            for tile in sizes.tiles(rows, columns)
            if everywhere or np.vdot(wanted[tile.cells], tile.share) > 4 * _WORTH_A_TILE
        ]
        if not tiles:
            return None
        least = np.zeros_like(wanted)
        if everywhere:
            not_filling = 1 - people.near_those_above(_FILLS_A_TILE)
            least = cv2.resize(_LEAST_WEIGHT * not_filling, (columns, rows))
        picture = sizes.resized(rgb, (2 * columns, 2 * rows))
        before = np.empty((len(planes), rows, columns), np.float32)
        for plane, doubled in zip(planes, before, strict=True):
            cv2.resize(plane, (columns, rows), doubled)
        before[_SIZE] += 1
        # A thread for each tile keeps the cores busier than all threads on one tile.
        apart = len(tiles) > threads and not address_space_is_limited()
        workers = min(threads, _MOST_TILES_AT_ONCE) if apart else 1

        def change(tile: sizes.Tile) -> Array:
            seen = self._pass(picture[tile.pixels], threads if workers == 1 else 1)
            # It also counts for people that the pass before overlooked.
            small = np.maximum(wanted[tile.cells], _people(seen).near_those_below(2 * small_face))
            seen -= before[:, *tile.cells]
            seen *= tile.share * np.maximum(_CLOSER_WEIGHT * small, least[tile.cells])
            return seen

        after = before.copy()
        for tile, changed in zip(tiles, ordered_map(change, tiles, workers), strict=True):
            after[:, *tile.cells] += changed
        return after
