"""The values of `--output-type`. To add one, add a row to `OUTPUT_TYPES`.

The option's choices and help, the outputs' names and the checks of other options all follow from
that table. A row's `draw` gets a `Selection`, which holds the analysis and its clean-up. `--help`
imports this file, so a function here imports NumPy or OpenCV inside itself.
"""

import colorsys
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from skinseg._types import Array
    from skinseg.effects.selection import Selection

REDACTED = "redacted"  # stands in the names of `redact`'s outputs, as a type's name does here


class OutputType(NamedTuple):
    description: str  # completes "mask is ..." in the help
    draw: Callable[["Selection"], "Array"]  # H×W grey, H×W×3 RGB or H×W×4 RGBA, as uint8
    draw_16_bit: Callable[["Selection"], "Array"] | None = None  # H×W uint16, for a TIFF
    palette: tuple[str, ...] = ()  # the colours of the picture's values, if those are labels
    categories: tuple[str, ...] = ()  # the names in COCO of the labels from 1, if they are kinds
    uses_parts: bool = False  # the network must then give them
    flat: bool = False  # it has large areas of one value, which a quicker PNG encoder suits
    holds_mask: bool = False  # its levels of 128 and above are the mask
    from_mask: bool = True  # it needs only a mask, so clean-up and --from-masks apply


def _distinct_colour(number: int) -> str:
    """Hues a golden angle apart stay distinct, however many there are."""
    shares = colorsys.hsv_to_rgb(number * 0.382 % 1, 0.75, 1 - number % 3 / 5)
    return "#" + bytes(round(255 * share) for share in shares).hex()


OUTPUT_TYPES = {
    "mask": OutputType(
        "white on black", lambda selection: selection.levels(), flat=True, holds_mask=True
    ),
    "overlay": OutputType("the photo with its skin tinted", lambda selection: selection.overlay()),
    "cutout": OutputType("the skin alone", lambda selection: selection.cutout()),
    "probability": OutputType(
        "the model's confidence in grey levels",
        lambda selection: selection.probability(),
        holds_mask=True,
        from_mask=False,
    ),
    "matte": OutputType(
        "a soft-edged selection for retouching",
        lambda selection: selection.matte(),
        draw_16_bit=lambda selection: selection.matte(bits=16),
        flat=True,
    ),
    "parts": OutputType(
        "the face, hands, other skin and facial features in four colours",
        lambda selection: selection.analysis.parts,
        palette=("#000000", "#e69f00", "#56b4e9", "#009e73", "#cc79a7"),
        uses_parts=True,
        flat=True,
        from_mask=False,
        categories=("face", "hands", "body", "eyes, brows and mouth"),
    ),
    "people": OutputType(
        "each person's skin in a colour of its own",
        lambda selection: selection.analysis.people,
        palette=("#000000", *map(_distinct_colour, range(255))),
        uses_parts=True,
        flat=True,
        from_mask=False,
    ),
}


def has_output_name(name: str) -> bool:
    """Whether a file is named as skinseg names its outputs, like x.mask.png or x.redacted.jpg."""
    stem, suffix = os.path.splitext(name.lower())
    label = os.path.splitext(stem)[1][1:]
    if label not in OUTPUT_TYPES:
        return label == REDACTED
    return suffix == ".png" or (suffix == ".tif" and bool(OUTPUT_TYPES[label].draw_16_bit))
