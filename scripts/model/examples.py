"""The training photos with their labels, and how often each kind is drawn."""

import io
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import cv2
import numpy as np

from scripts.model import labels
from scripts.model.anatomy import grown
from scripts.model.photos import NOBODY, UNLABELLED, Item, items
from scripts.model.teacher import Teacher
from skinseg._parallel import ordered_map
from skinseg._types import Array
from skinseg.inference.rule.grid import read_ternary
from skinseg.outputs import overwrite
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.examples import Example, Source, shrunk

SOURCES = {
    "groups": Source((), face_width=(14, 170), close_up=0.04),
    "street": Source((), face_width=(16, 240), close_up=0.12),
    "faces": Source((), face_width=(50, 900), paste=0.5, close_up=0.2),
    "hands": Source((), face_width=(25, 600), paste=0.6, close_up=0.15, turn=70),
    "portraits": Source((), face_width=(35, 900), paste=0.3, recolour=0.3, close_up=0.17),
    "workers": Source((), face_width=(14, 160), recolour=0.15),
    "scenes": Source((), face_width=(12, 200), recolour=0.3),
    "gestures": Source((), face_width=(20, 200), recolour=0.4, close_up=0.05, turn=20),
    "basketball": Source((), face_width=(14, 160), recolour=0.15, close_up=0.06, turn=20),
    "gym": Source((), face_width=(14, 160), recolour=0.6, close_up=0.08, turn=20),
    "shadows": Source((), face_width=(35, 500), close_up=0.1),
    "historic": Source((), face_width=(14, 160), recolour=0, close_up=0.05),
    # Of these, only the photos in which a model marked something.
    **dict.fromkeys(NOBODY, Source((), face_width=(14, 110), recolour=0)),
}
_DARK_BELOW = 105  # the grey level of the median skin
_LEAST_DARK_SHARE, _DARK_REPEATS = 0.15, 3
_LEAST_CLOTH = 100  # pixels of side


def labelled(item: Item, teacher: Teacher) -> Example:
    """Return the photo with the labels that this teacher gives it. They are kept between runs."""
    rgb = item.rgb()
    if not (path := item.kept(f"labels-by-{teacher.name}")).exists():
        fields = asdict(labels.example(item, rgb, teacher.opinion(item, rgb)))
        del fields["rgb"]
        np.savez_compressed(buffer := io.BytesIO(), **fields)
        overwrite(path, buffer.getvalue())
    with np.load(path) as kept:
        return Example(shrunk(rgb), **{**kept, "face_width": float(kept["face_width"])})


def make_cropper(
    shares: Mapping[str, float],
    teachers: Mapping[str, Teacher],
    evidence: Array,
    student: Teacher | None = None,
    wariness: float = 0,
) -> Cropper:
    """`shares` say how often each set is drawn, and `teachers` who labels it.

    Some crops seek out the mistakes of `student`, or without one the teachers' false marks.
    In photos of nobody, which it knows by heart, `wariness` is added to its log odds first.
    """

    def example(item: Item) -> Example:
        found = labelled(item, teachers[item.kind])
        if student is None:
            return found
        log_odds = student.glance(found.rgb) + wariness * (item.kind in NOBODY)
        return labels.with_mistakes(found, log_odds, misses=True)

    sources = []
    for kind, share in shares.items():
        examples = list(ordered_map(example, items(kind, validation=False)))
        wanted = [e for e in examples if len(e.mistakes if kind in NOBODY else e.spots)]
        logging.info(f"{kind}: {len(wanted)} of {len(examples)} photos")
        if wanted and kind in ("street", *UNLABELLED):
            wanted = _more_of_the_dark(wanted)
        if wanted:
            sources.append(SOURCES[kind]._replace(examples=wanted, share=share))
    scenes = [item.rgb() for kind in NOBODY for item in items(kind, validation=False)]
    return Cropper(sources, _more_of_the_skin_coloured(scenes, evidence) + _cloth())


def _cloth() -> list[Array]:
    """Squares of the street photos' clothes, as backgrounds and as close-ups that are not skin."""
    squares = []
    for item in items("street", validation=False)[::2]:
        clothes = (item.anatomy().body > 0) & ~grown(item.skin(), 8)
        depth = cv2.distanceTransform(np.pad(clothes, 1).astype(np.uint8), cv2.DIST_C, 3)
        _, half, _, (x, y) = cv2.minMaxLoc(depth[1:-1, 1:-1])
        if (half := int(half) - 1) >= _LEAST_CLOTH // 2:
            square = item.rgb()[y - half : y + half, x - half : x + half]
            squares.append(cv2.resize(square, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC))
    return squares


def _more_of_the_dark(examples: Sequence[Example]) -> list[Example]:
    tones = np.array([[example.tone for example in examples]], np.float32)
    greys = cv2.cvtColor(tones, cv2.COLOR_RGB2GRAY)[0]
    dark = greys < max(_DARK_BELOW, np.quantile(greys, _LEAST_DARK_SHARE))
    return [examples[i] for i in np.repeat(range(len(examples)), np.where(dark, _DARK_REPEATS, 1))]


def _more_of_the_skin_coloured(scenes: Sequence[Array], evidence: Array) -> list[Array]:
    shares = np.array([(read_ternary(evidence, scene) > 0).mean() for scene in scenes])
    return [scenes[i] for i in np.repeat(range(len(scenes)), 1 + (4 * shares).astype(int))]
