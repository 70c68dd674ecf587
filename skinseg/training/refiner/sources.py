"""A user's labelled photos as sources of crops.

Their labels tell only what is skin. All else that the network knows, the size of the people and
their parts, is labelled by the network itself before training, so that it is not forgotten.
"""

from dataclasses import replace

import cv2
import numpy as np

from skinseg._types import Array, Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.images.photo import Photo
from skinseg.inference.model import Model
from skinseg.inference.parts import Part
from skinseg.inference.refiner.part_map import part_map
from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.refiner.planes import USUAL_SIZE, Cell
from skinseg.inference.refiner.sizes import working_copy
from skinseg.inference.rule import tables
from skinseg.training.refiner.examples import UNKNOWN_PART, Example, Source, prepare
from skinseg.training.survey import survey

_AROUND_USE = (0.4, 2.0)  # the range of sizes, relative to the first pass over each photo
# Crops at all other sizes, from people in a crowd to skin alone.
_OTHER_SIZES = Source((), share=0.5, face_width=(8, 500), close_up=0.4, recolour=0.3)
_LEAST_CELLS = 20  # of skin that the network finds, for its opinion of the size to count


def sources_of(dataset: Dataset, start: Model) -> list[Source]:
    """Return the photos at the sizes of their use, and at all others. `start` has a refiner."""
    assert start.refiner is not None
    refiner = Refiner(start.refiner, tables.evidence(start), start.gamma, "auto")
    has_parts, settings = start.refiner.has_parts, start.refiner.settings

    def example(_: Pair, photo: Photo, skin: Bools) -> Example:
        seen = refiner.refine(photo.rgb, with_parts=has_parts)
        marked = seen.mask()
        parts = _parts(part_map(seen.cells[Cell.PARTS], marked), skin) if has_parts else None
        face_width = _face_width(refiner.run_network(working_copy(photo.rgb, settings)), skin)
        own = prepare(photo.rgb, skin, face_width=face_width, parts=parts)
        # What the network marks needs crops too: it may have to be unlearnt.
        spots = np.vstack([own.spots[::2], prepare(photo.rgb, skin | marked).spots])
        return replace(own, spots=spots)

    examples = list(survey(dataset, example).values())
    in_use = [e.face_width * len(working_copy(e.rgb, settings)) / len(e.rgb) for e in examples]
    low, high = np.quantile(in_use, [0.1, 0.9]) * _AROUND_USE
    return [
        Source(examples, face_width=(low, high), recolour=0.2),
        _OTHER_SIZES._replace(examples=examples),
    ]


def _parts(found: Array, skin: Bools) -> Array:
    """The network's parts, where it agrees with the label on what is skin."""
    marked = np.isin(found, (Part.FACE, Part.HANDS, Part.BODY))
    return np.where(marked == skin, found, np.where(skin, UNKNOWN_PART, Part.NONE)).astype(np.uint8)


def _face_width(cells: Array, skin: Bools) -> float | None:
    """The size of the people in the photo's pixels, if the network finds them."""
    rows, columns = cells.shape[1:]
    labelled = cv2.resize(skin.astype(np.uint8), (columns, rows), interpolation=cv2.INTER_AREA) > 0
    sizes = cells[Cell.SIZE][labelled & (cells[Cell.LOG_ODDS] > 0)]
    if len(sizes) < _LEAST_CELLS:
        return None
    return float(2 ** (USUAL_SIZE + np.median(sizes)) * len(skin) / (2 * rows))
