"""The training photos with their labels, and how often each is drawn."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import cv2
import numpy as np

from scripts.model import labels
from scripts.model.anatomy import grown
from scripts.model.cache import Cache, digest, source_code
from scripts.model.faces.boxes import boxes_of
from scripts.model.photos import Item, find_landmarks, items
from scripts.model.sets import NOBODY, SETS
from scripts.model.teacher import Teacher
from scripts.model.tights import in_tights
from skinseg._parallel import ordered_map
from skinseg._types import Array
from skinseg.inference.rule.grid import read_ternary
from skinseg.training.refiner.crops import Cropper
from skinseg.training.refiner.examples import Example, Source, prepare, shrunk

LABELLING = (
    *(f"scripts/model/{name}.py" for name in ("anatomy", "labels", "part_labels", "teacher")),
    "skinseg/training/refiner/examples.py",
)
_WARINESS = 3  # log odds; a network knows the photos of nobody by heart, so faint marks count too
_MISTAKES_A_REPEAT = 30
_DARK_BELOW = 105  # the grey level of the median skin
_LEAST_DARK_SHARE, _DARK_REPEATS = 0.15, 3
_LEAST_CLOTH = 100  # pixels of side
_TIGHTS = 3  # how often they are drawn, beside the shares of the sets


def make_cropper(teacher: Teacher, student: Teacher, evidence: Array) -> Cropper:
    """`teacher` labels the photos, and the crops seek out the mistakes of `student`."""
    sources = []
    for kind, use in SETS.items():
        find_landmarks(photos := items(kind, validation=False))
        examples = list(ordered_map(partial(example_of, teacher, student), photos))
        wanted = [one for one in examples if len(one.mistakes if kind in NOBODY else one.spots)]
        logging.info(f"{kind}: {len(wanted)} of {len(examples)} photos")
        if wanted:
            cuts = use.face_width, use.paste, use.recolour, use.close_up, use.turn
            sources.append(Source(_repeated(wanted, kind), use.skin, *cuts))
        if kind == "street" and (dressed := _in_tights(examples, photos)):
            sources.append(Source(dressed, _TIGHTS, (16, 70), recolour=0))
    scenes = [item.rgb() for kind in NOBODY for item in items(kind, validation=False)]
    return Cropper(sources, _more_of_the_skin_coloured(scenes, evidence) + _cloth(), hard=True)


def example_of(teacher: Teacher, student: Teacher, item: Item) -> Example:
    """Return the photo with the teacher's labels and the student's mistakes."""
    rgb, code = item.rgb(), source_code(*LABELLING)
    inputs = [item.content(), f"{item.kind} {SETS[item.kind].teacher_side}".encode()]

    def label() -> dict[str, Any]:
        fields = asdict(labels.example(item, rgb, teacher.opinion(item), boxes))
        return {name: value for name, value in fields.items() if name != "rgb"}

    def mistakes() -> dict[str, Array]:
        log_odds = student.opinion(item).log_odds + _WARINESS * (item.kind in NOBODY)
        return {"places": labels.mistakes(found, log_odds)}

    if item.kind in NOBODY:
        found = prepare(rgb, nothing := np.zeros(rgb.shape[:2], np.uint8), parts=nothing)
    else:
        boxes = boxes_of(item)
        inputs += [array.tobytes() for array in (*asdict(item.anatomy()).values(), *boxes)]
        kept = Cache("labels", digest(teacher.digest.encode(), code)).get(label, *inputs)
        face_width = float(kept.pop("face_width"))
        found = Example(shrunk(rgb), face_width=face_width, **kept)
    cache = Cache("mistakes", digest(student.digest.encode(), code))
    return replace(found, mistakes=cache.get(mistakes, *inputs, found.planes.tobytes())["places"])


def _repeated(examples: Sequence[Example], kind: str) -> list[Example]:
    """The photos with large mistakes come more often, and so do the darkest people."""
    repeats = np.array([1 + len(one.mistakes) // _MISTAKES_A_REPEAT for one in examples])
    if kind == "street" or SETS[kind].labels == "teacher":
        tones = np.array([[one.tone for one in examples]], np.float32)
        greys = cv2.cvtColor(tones, cv2.COLOR_RGB2GRAY)[0]
        repeats[greys < max(_DARK_BELOW, np.quantile(greys, _LEAST_DARK_SHARE))] *= _DARK_REPEATS
    return [examples[i] for i in np.repeat(range(len(examples)), repeats)]


def _in_tights(examples: Sequence[Example], photos: Sequence[Item]) -> list[Example]:
    random, both = np.random.default_rng(0), zip(examples, photos, strict=True)
    return [found for one, item in both if (found := in_tights(one, item.anatomy(), random))]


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


def _more_of_the_skin_coloured(scenes: Sequence[Array], evidence: Array) -> list[Array]:
    shares = np.array([(read_ternary(evidence, scene) > 0).mean() for scene in scenes])
    return [scenes[i] for i in np.repeat(range(len(scenes)), 1 + (4 * shares).astype(int))]
