"""`skinseg.redact`, for one photo from Python."""

import functools
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2

from skinseg._parallel import cores
from skinseg._types import Array
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegWarning, naming
from skinseg.images.objects import ImageInput, as_photo, input_name
from skinseg.images.original import Original
from skinseg.inference.engine import Engine, ModelInput, ModelOptions
from skinseg.inference.model import LARGE, SHIPPED, model_path
from skinseg.places import box_from, point_from, timed_box_from
from skinseg.redaction.choices import Choices
from skinseg.redaction.steps import (
    SENSITIVITY,
    Picture,
    RedactionOptions,
    check_head,
    redactions,
    warnings_of,
)
from skinseg.redaction.styles import check_style


@functools.lru_cache(maxsize=4)
def _shipped_engine(name: Path, gamma: float | None, detail: str, parts: tuple[str, ...]) -> Engine:
    return ModelOptions(name, True, gamma, detail, parts).engine(SENSITIVITY)


def redact(
    image: ImageInput,
    style: str = "blur",
    *,
    model: ModelInput = None,
    part: str | Iterable[str] = (),
    gamma: float | None = None,
    detail: str = "auto",
    bgr: bool = False,
    head: bool = False,
    keep: Iterable[Sequence[float]] = (),
    hide: Iterable[Sequence[float]] = (),
    region: Sequence[float] | None = None,
) -> Array:
    """Return a copy of a photo with the faces and the skin hidden.

    It errs towards covering too much. It warns of places that may be faces and still show, and
    if it finds nothing. Hair and clothes stay, and may still identify a person.

    Parameters
    ----------
    image : path, bytes, open file, PIL image or array
        The photo, as for `Detector.mask`.
    style : {"blur", "pixelate", "fill"}
        How to hide. Only "fill", which paints black, cannot be undone at all.
    model : path, "large" or fitted model, optional
        As for `Detector`.
    part : {"face", "hands", "body"}, or several of them
        Hide these parts alone. The default is all of them.
    gamma : float, optional
        As for `Detector`. Redaction multiplies it by ten.
    detail : {"auto", "low", "high"}
        As for `Detector`.
    bgr : bool
        The array is in OpenCV's order, and so is the result.
    head : bool
        Cover each whole head, with its hair and ears.
    keep : sequence of (x, y)
        Leave these people visible. Each is given by a point on their face, in pixels from the top
        left of the upright photo. A point with no face under it raises `SkinsegError`.
    hide : sequence of (x, y, width, height)
        Hide these boxes too.
    region : (x, y, width, height), optional
        Hide nothing outside this rectangle but the boxes of `hide`.

    Returns
    -------
    H×W×3 uint8 array
        The upright photo in sRGB. Wholly transparent pixels lose their colour.
    """
    check_style(style)
    parts = (part,) if isinstance(part, str) else tuple(part)
    check_head(head, parts)
    boxes = tuple(map(timed_box_from, hide))
    choices = Choices(
        tuple(map(point_from, keep)), boxes, None if region is None else box_from(region)
    )
    if isinstance(model, str | os.PathLike | None) and model_path(model) in (SHIPPED, LARGE):
        engine = _shipped_engine(model_path(model), gamma, detail, parts)
    else:  # a user's file may change between calls
        engine = ModelOptions(model, True, gamma, detail, parts).engine(SENSITIVITY)
    photo = as_photo(image, bgr=bgr, max_megapixels=MAX_MEGAPIXELS)
    original = Original(photo, photo.rgb.copy(), alpha=None)
    with naming(input_name(image)):
        picture = Picture.of_photo(
            original, engine.analyse(photo, cores(), with_parts=True), choices
        )
    (result,) = redactions([picture], engine, RedactionOptions(style, head))
    for note in engine.notes(photo) + warnings_of(result):
        warnings.warn(f"{input_name(image)}: {note}", SkinsegWarning, stacklevel=2)
    pixels = result.original.pixels
    return cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR, pixels) if bgr else pixels
