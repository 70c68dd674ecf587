"""The steps of a redaction. Python, batches, clips and the review page all go through them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from skinseg._types import Array, Bools
from skinseg.images.original import Original
from skinseg.inference.analysis import Analysis
from skinseg.redaction.cover import cover
from skinseg.redaction.neighbours import widened
from skinseg.redaction.styles import hide

SENSITIVITY = 10.0  # times the model's γ, since a miss costs far more than a false mark
NOTHING_FOUND = "nothing was found to cover. Look at it, since that may be a miss."


class RedactionOptions(NamedTuple):
    """How to redact. Each field is a flag of `skinseg redact`, and an argument in Python."""

    style: str = "blur"


class Picture(NamedTuple):
    """A photo, or a frame of a clip."""

    original: Original  # the pixels to change
    analysis: Analysis
    with_parts: bool = False  # the analysis can tell eyes, brows and mouths
    starts_shot: bool = False


class Redacted(NamedTuple):
    pixels: Array
    alpha: Array | None
    covered: Bools


def redactions(
    pictures: Iterable[Picture], options: RedactionOptions, reach: int = 0
) -> Iterator[Redacted]:
    """Redact each picture. In a clip, each is also covered as those within `reach` frames are."""
    found = ((picture, cover(_skin(picture)), picture.starts_shot) for picture in pictures)
    for picture, covered in widened(found, reach):
        pixels, alpha = picture.original.pixels, picture.original.alpha
        if alpha is None:
            yield Redacted(hide(pixels, covered, options.style), None, covered)
        else:
            visible = (alpha > 0)[..., None]
            yield Redacted(hide(pixels * visible, covered, options.style) * visible, alpha, covered)


def _skin(picture: Picture) -> Bools:
    """The skin, with the eyes, brows and mouths if the model tells those."""
    return picture.analysis.parts > 0 if picture.with_parts else picture.analysis.mask
