"""The steps of a redaction. Python, batches, clips and the review page all go through them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skinseg._types import Array
from skinseg.errors import WrongCallError
from skinseg.images.original import Original
from skinseg.inference.analysis import Analysis
from skinseg.inference.engine import Engine
from skinseg.inference.faces.finder import Face, face_at
from skinseg.inference.parts import Part
from skinseg.places import Box, as_text
from skinseg.redaction.choices import Choices, Stroke
from skinseg.redaction.cover import Clearing, Cover, cover_of, overlap
from skinseg.redaction.keeping import without_kept
from skinseg.redaction.neighbours import widened
from skinseg.redaction.ovals import Oval
from skinseg.redaction.styles import hide

SENSITIVITY = 10.0  # times the model's γ, since a miss costs far more than a false mark
_HIDDEN = 0.9  # of a doubtful place; with so much of it covered, the doubt does not matter
_BARE = 0.7  # of a face; with less of it covered, it does not count as hidden


class RedactionOptions(NamedTuple):
    """How to redact. Each field is the flag of that name in `cli/redact.py`."""

    style: str = "blur"
    head: bool = False
    copy_credits: bool = False


class Picture(NamedTuple):
    """A photo, or a frame of a clip, with the choices that hold in it."""

    original: Original  # its pixels and alpha are overwritten
    analyses: Sequence[Analysis]  # its own, and those of its fields if it is interlaced
    kept: Sequence[Face] = ()
    hidden: Sequence[Box] = ()
    region: Box | None = None
    painted: Sequence[Stroke] = ()
    starts_shot: bool = False

    @classmethod
    def of_photo(cls, original: Original, analysis: Analysis, choices: Choices) -> "Picture":
        choices.check(original.pixels.shape[1::-1])
        kept = list(dict.fromkeys(face_at(analysis.faces, point) for point in choices.keep))
        hidden = [one.box for one in choices.hide]
        return cls(original, [analysis], kept, hidden, choices.region, choices.paint)


class Redacted(NamedTuple):
    original: Original  # with the new pixels
    cover: Cover
    faces: list[Box]  # that are covered
    kept: list[Box]
    doubtful: list[Box]  # places that may be faces, and still show


class _Waiting(NamedTuple):
    """What is still needed of a picture while the frames after it are analysed."""

    picture: Picture
    faces: list[Face]
    doubtful: Sequence[Face]
    clearings: list[Clearing]


def redactions(
    pictures: Iterable[Picture],
    engine: Engine | None,
    options: RedactionOptions,
    reach: int = 0,
    *,
    cover_faces: bool = False,
) -> Iterator[Redacted]:
    """Redact each picture. In a clip, each is also covered as those within `reach` frames are.

    `engine` is the one that made the analyses, or None if they are of saved masks. Their faces
    are then covered only if `cover_faces` is set.
    """
    cover_faces = cover_faces or hides_faces(engine)

    def covered(picture: Picture) -> tuple[_Waiting, Cover, bool]:
        skin = _skin(picture, engine)  # 1
        faces, doubtful = _faces(picture) if cover_faces else ([], ())  # 2
        skin, clearings = without_kept(skin, picture.analyses[0], picture.kept, faces)  # 3
        cover = cover_of(skin, [Oval.around(face, options.head) for face in faces])  # 4
        waiting = _Waiting(picture._replace(analyses=()), faces, doubtful, clearings)
        return waiting, cover, picture.starts_shot

    for (picture, faces, doubtful, clearings), cover in widened(map(covered, pictures), reach):  # 5
        cover = cover.changed(clearings, picture.region, picture.painted, picture.hidden)  # 6
        _hide(picture.original, cover, options.style)  # 7
        yield _described(picture, cover, faces, doubtful)


def _described(
    picture: Picture, cover: Cover, faces: Sequence[Face], doubtful: Sequence[Face]
) -> Redacted:
    """A face that the user's choices have left showing is doubtful too."""

    def boxes(some: Iterable[Face]) -> list[Box]:
        return [one.box for one in some if one.score and overlap(one.box, picture.region)]

    bare = [box for box in boxes(faces) if cover.share_of(box) < _BARE]
    showing = bare + [box for box in boxes(doubtful) if cover.share_of(box) < _HIDDEN]
    covered = [box for box in boxes(faces) if box not in bare]
    return Redacted(picture.original, cover, covered, [one.box for one in picture.kept], showing)


def hides_faces(engine: Engine | None) -> bool:
    return engine is not None and Part.FACE in (engine.only_parts or [Part.FACE])


def check_head(head: bool, only_parts: Sequence[str]) -> None:
    if head and only_parts and "face" not in only_parts:
        raise WrongCallError("`head` widens the cover of faces. Add `part=face`, or drop it.")


def warnings_of(result: Redacted) -> list[str]:
    """Return what the user should check in a redacted photo."""
    notes = []
    if not (result.kept or result.cover.area.any()):
        notes.append("nothing was found to cover. Look at it, since that may be a miss.")
    if count := len(result.doubtful):
        what = "place may be a face, and is" if count == 1 else "places may be faces, and are"
        places = " and ".join(map(as_text, result.doubtful[:2])) + " among them" * (count > 2)
        notes.append(f"{count} {what} not covered: {places}. Look, and cover a face with `hide`.")
    return notes


def _skin(picture: Picture, engine: Engine | None) -> Array:
    """The map of `Part`, with the eyes, brows and mouths, or the mask if there are no parts."""
    with_parts = engine is not None and engine.has_parts
    first, *others = (one.parts if with_parts else one.mask for one in picture.analyses)
    for other in others:
        first = np.where(first, first, other)
    return first


def _faces(picture: Picture) -> tuple[list[Face], Sequence[Face]]:
    """The faces to hide, and the doubtful places."""
    own = picture.analyses[0]
    return [face for face in own.faces if face not in picture.kept], own.doubtful_faces


def _hide(original: Original, cover: Cover, style: str) -> None:
    """Transparent pixels lose their colour. The cover is opaque, since alpha can show a face."""
    if (alpha := original.alpha) is not None:
        np.multiply(original.pixels, (alpha > 0)[..., None], out=original.pixels)
        np.putmask(alpha, cover.area, np.iinfo(alpha.dtype).max)
    hide(original.pixels, cover, style)
