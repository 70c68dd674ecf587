"""The steps of a redaction. Python, batches, clips and the review page all go through them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skinseg._types import Array
from skinseg.errors import WrongCallError
from skinseg.images.original import Original
from skinseg.inference.analysis import Analysis
from skinseg.inference.engine import Engine
from skinseg.inference.faces.finder import Box, Face
from skinseg.inference.parts import Part
from skinseg.redaction.cover import Cover, cover_of
from skinseg.redaction.neighbours import widened
from skinseg.redaction.ovals import Oval
from skinseg.redaction.styles import hide

SENSITIVITY = 10.0  # times the model's γ, since a miss costs far more than a false mark
_HIDDEN = 0.9  # of a doubtful place; with so much of it covered, the doubt does not matter


class RedactionOptions(NamedTuple):
    """How to redact. Each field is a flag of `skinseg redact`."""

    style: str = "blur"
    head: bool = False
    copy_credits: bool = False


class Picture(NamedTuple):
    """A photo, or a frame of a clip."""

    original: Original  # its pixels and alpha are overwritten
    analyses: Sequence[Analysis]  # its own, and those of its fields if it is interlaced
    starts_shot: bool = False


class Redacted(NamedTuple):
    original: Original  # with the new pixels
    cover: Cover
    faces: list[Box]  # that were found in this very picture, and covered
    doubtful: list[Box]  # places that may be faces, and still show


def redactions(
    pictures: Iterable[Picture], engine: Engine | None, options: RedactionOptions, reach: int = 0
) -> Iterator[Redacted]:
    """Redact each picture. In a clip, each is also covered as those within `reach` frames are.

    `engine` is the one that made the analyses, or None if they are of saved masks.
    """
    with_faces = engine is not None and Part.FACE in (engine.only_parts or [Part.FACE])

    def chosen(picture: Picture) -> tuple[tuple[Original, list[Face], list[Face]], Cover, bool]:
        skin = _skin(picture.analyses, engine)  # 1: find the skin
        faces = [face for one in picture.analyses if with_faces for face in one.faces]  # 2
        doubtful = list(picture.analyses[0].doubtful_faces) if with_faces else []
        cover = cover_of(skin, [Oval.around(face, options.head) for face in faces])  # 3
        return (picture.original, faces, doubtful), cover, picture.starts_shot

    for (original, faces, doubtful), cover in widened(map(chosen, pictures), reach):  # 4
        _hide(original, cover, options.style)  # 5
        showing = [face.box for face in doubtful if cover.share_of(face.box) < _HIDDEN]  # 6
        yield Redacted(original, cover, [face.box for face in faces], showing)


def check_head(head: bool, only_parts: Sequence[str]) -> None:
    if head and only_parts and "face" not in only_parts:
        raise WrongCallError("`head` widens the cover of faces. Add `part=face`, or drop it.")


def warnings_of(result: Redacted) -> list[str]:
    """Return what the user should check in a redacted photo."""
    notes = []
    if not result.cover.area.any():
        notes.append("nothing was found to cover. Look at it, since that may be a miss.")
    if count := len(result.doubtful):
        places = "; ".join(",".join(map(str, box)) for box in result.doubtful[:3])
        what = (
            "1 place may be a face, and is"
            if count == 1
            else f"{count} places may be faces, and are"
        )
        notes.append(
            f"{what} not covered. Look at {places}{'; …' * (count > 3)} (x,y,width,height)."
        )
    return notes


def _skin(analyses: Sequence[Analysis], engine: Engine | None) -> Array:
    """Nonzero at the skin, and at the eyes, brows and mouths if the model tells those."""
    with_features = engine is not None and engine.has_parts
    first, *others = (one.parts if with_features else one.mask for one in analyses)
    return np.maximum.reduce([first, *others]) if others else first


def _hide(original: Original, cover: Cover, style: str) -> None:
    """Transparent pixels lose their colour. The cover is opaque, since alpha can show a face."""
    if (alpha := original.alpha) is not None:
        np.multiply(original.pixels, (alpha > 0)[..., None], out=original.pixels)
        np.putmask(alpha, cover.area, np.iinfo(alpha.dtype).max)
    hide(original.pixels, cover, style)
