"""Labels with one meaning of skin, from the sets' own, a teacher, landmarks and boxes.

What is doubtful gets no weight in the loss, lest the teacher's misses become labels.
"""

from dataclasses import replace

import cv2
import numpy as np

from scripts.model.anatomy import Anatomy, grown, hull
from scripts.model.faces.boxes import Boxes, drawn_faces
from scripts.model.part_labels import part_labels
from scripts.model.photos import Item
from scripts.model.sets import CROWDS, LABELLED
from scripts.model.teacher import Opinion
from skinseg._types import Array, Bools
from skinseg.inference.parts import Part
from skinseg.training.refiner.examples import Example, prepare

# The teacher's log odds.
_SURE_SKIN, _DOUBTED, _SURE_OTHER, _UNLIKELY, _CERTAINLY_OTHER = 1.0, -1.0, -2.0, -3.0, -4.5
_CLOTHED = -6.0  # the same, on a limb, which may be tattooed
_UNSUPPORTED_SKIN = 2.5  # the same, where no landmark shows a person
_DRAWN_FACE = 28  # the least face width at which the mesh's eyes and lips are trusted
_FEATURE_WEIGHT = 2.0  # eyes, brows and lips are few pixels, and easily painted over
_FRAME = 8  # pixels; some of Pratheepan's masks have a white frame
_STREET_EDGE_WEIGHT = 0.4  # CCP's labels follow superpixels
_MOST_MISTAKES, _PIXELS_A_MISTAKE = 64, 16
_TINY_FACE = 11  # pixels of width, below which a teacher misses much of a person
_FACES_ALONE = "everyday-faces"  # the set in which a face fills each photo
_MIDDLE = 0.6  # of a face's box


def mistakes(found: Example, log_odds: Array) -> Array:
    """Return (x, y) of some pixels at which a model is wrong. A larger mistake has more of them."""
    skin, weight, _ = cv2.split(found.planes)
    log_odds = cv2.resize(log_odds, skin.shape[::-1])
    wrong = np.where(skin > 127, log_odds < 0, (log_odds > _DOUBTED) & ~grown(skin > 127, 4))
    places = np.argwhere(grown(wrong & (weight > 0), -2))[:, ::-1]
    return places[:: max(len(places) // _MOST_MISTAKES + 1, _PIXELS_A_MISTAKE)].copy()


def example(item: Item, rgb: Array, teacher: Opinion, boxes: Boxes) -> Example:
    """Return a photo of people with its labels."""
    anatomy, clear = item.anatomy().with_boxes(boxes.faces), _clear_faces(item, boxes)
    outline = None
    if item.kind == "street":
        skin, weight = _street(item, rgb, anatomy, teacher.log_odds)
    elif item.kind in LABELLED:
        skin = item.skin().astype(np.float32)
        weight = 1 - skin * anatomy.features()
        if item.kind == "groups":
            weight *= np.pad(np.ones(np.subtract(skin.shape, 2 * _FRAME)), _FRAME)
        else:
            outline = skin > 0 if item.kind == "hands" else _before_backdrop(rgb, skin > 0)
    else:
        skin, weight = _model_labelled(item, rgb, anatomy, teacher.log_odds)
        _mend_by_boxes(skin, weight, rgb, anatomy, boxes, clear)
        if item.kind == _FACES_ALONE:  # with so little around it, a teacher runs over its edge
            beside = ~anatomy.ovals(clear, 1) & (teacher.log_odds < _UNSUPPORTED_SKIN)
            weight[grown(beside & (skin > 0.5), -3)] = 0
        if item.kind == "portraits" and anatomy.body.any():
            outline = (anatomy.body > 0) | anatomy.faces()
    parts = part_labels(anatomy, skin > 0.5, weight > 0, teacher.part_scores)
    parts[anatomy.ovals(clear, 0.9) & (skin > 0.5)] = Part.FACE
    face_width = None if item.kind == "hands" else anatomy.face_width
    return prepare(rgb, skin, weight, outline, face_width, parts)


def _street(item: Item, rgb: Array, anatomy: Anatomy, teacher: Array) -> tuple[Array, Array]:
    """CCP labels one person, with eyes and lips as skin."""
    given = item.skin()
    skin, weight = given.astype(np.float32), np.ones(given.shape, np.float32)
    weight[grown(given, 1) & ~grown(given, -1)] = _STREET_EDGE_WEIGHT
    if not given.any():
        return skin, 0 * weight
    weight[given & (rgb[..., 0] < 0.5 * np.median(rgb[given][:, 0]))] = 0  # eyes and stray hair
    if len(anatomy.meshes):
        _exclude_features(skin, weight, anatomy)
    else:
        weight[given & grown(anatomy.filled(hull(pose[:11, :2]) for pose in anatomy.poses), 3)] = 0
    elsewhere = ~grown(_touching(anatomy.body > 0, given) | given, 6)
    centres = anatomy.boxes[:, 1::-1].astype(int).clip(0, np.array(given.shape) - 1)
    bystanders = replace(anatomy, boxes=anatomy.boxes[elsewhere[*centres.T]]).heads()
    weight[elsewhere & (bystanders | grown(teacher > _SURE_OTHER, 2))] = 0
    weight[~grown(given, 3) & (teacher > _UNSUPPORTED_SKIN) & ~anatomy.features()] = 0  # left out
    return skin, weight


def _model_labelled(
    item: Item, rgb: Array, anatomy: Anatomy, teacher: Array
) -> tuple[Array, Array]:
    width = anatomy.face_width or 20
    body, faces, heads, limbs = anatomy.body > 0, anatomy.faces(), anatomy.heads(), anatomy.limbs()
    red, cooler = rgb[..., 0], np.maximum(rgb[..., 1], rgb[..., 2])
    cheeks = anatomy.cheeks() & (red >= cooler)  # a mask over the face is bluer or greener
    skin, weight = _from_teacher(teacher)

    # What the teacher may have missed.
    own_colour = _resembles(rgb, cheeks if cheeks.any() else teacher > _SURE_SKIN)
    possible = (faces | limbs) & own_colour
    possible |= (heads | body) & own_colour & (teacher > _CERTAINLY_OTHER)
    if item.kind != "portraits":  # people whom no landmark found
        least = _CERTAINLY_OTHER if item.kind == "scenes" else _UNLIKELY
        possible |= (red > cooler) & (teacher > np.where(limbs, _CLOTHED, least))
    if item.kind != "scenes":  # or a held ball would never be taught as non-skin
        possible &= teacher > (_UNLIKELY if item.kind == CROWDS else _SURE_OTHER)
    weight[possible & ~grown(teacher > 0, 2)] = 0
    weight[grown(faces, -0.06 * width) & own_colour & (teacher < 0)] = 0

    # What it may have marked wrongly.
    if item.kind not in ("portraits", "scenes"):
        near_people = grown(body | heads | limbs, 0.3 * width)
        weight[~near_people & _patches_below(teacher, _UNSUPPORTED_SKIN)] = 0

    # Landmarks and the person's own colour together settle the teacher's doubts.
    agreed = (faces | limbs) & _resembles(rgb, cheeks, 0.8) & (teacher > _DOUBTED)
    agreed &= ~grown(teacher < _SURE_OTHER, 1.5)
    skin[cheeks | agreed], weight[cheeks | agreed] = 1, 1
    _exclude_features(skin, weight, anatomy, _FEATURE_WEIGHT)

    if item.kind == "scenes":
        outside = ~grown(item.outlines(), 4)
        skin[outside], weight[outside] = 0, 1
    elif item.kind == "portraits" and body.any():
        outside = ~grown(body | faces, 0.15 * width)
        if not len(anatomy.hands):  # ties and collars
            outside |= ~_joined_to(teacher, faces, width)
        skin[outside], weight[outside] = 0, 1
    return skin, weight


def _clear_faces(item: Item, boxes: Boxes) -> Array:
    """The boxes of the faces that are known to be unoccluded, or nearly always are."""
    if item.kind == _FACES_ALONE:
        return boxes.faces
    drawn = drawn_faces()[item.name] if item.kind == CROWDS else []
    return np.reshape([face.box for face in drawn if not face.occlusion], (-1, 4))


def _mend_by_boxes(
    skin: Array, weight: Array, rgb: Array, anatomy: Anatomy, boxes: Boxes, clear: Array
) -> None:
    """A face that the teacher missed is skin if it is unoccluded, and otherwise unknown."""
    unmarked, meshes = skin < 0.5, anatomy.faces()
    tiny = boxes.faces[boxes.faces[:, 2] < _TINY_FACE]
    bodies = tiny + tiny[:, [2, 3, 2, 3]] * [-2, -1, 4, 6]
    weight[anatomy.ovals(bodies, 1) & unmarked & (rgb[..., 0] > rgb[..., 2])] = 0
    for face in boxes.faces[boxes.faces[:, 2] >= _TINY_FACE]:
        middle = anatomy.ovals(face[None], _MIDDLE)
        if middle.any() and unmarked[middle].mean() > 0.5 and not meshes[middle].any():
            weight[anatomy.ovals(face[None], 1.3) & unmarked] = 0
            if (clear == face).all(1).any():
                cheeks = anatomy.ovals(face[None], 0.75) & _resembles(rgb, middle, 0.6)
                skin[cheeks], weight[cheeks] = 1, 1


def _from_teacher(log_odds: Array) -> tuple[Array, Array]:
    """Thin doubtful bands are edges, and keep a sharpened label. Wide ones are left out."""
    doubtful = (log_odds > _SURE_OTHER) & (log_odds < _SURE_SKIN)
    edges = grown(log_odds >= _SURE_SKIN, 3) & grown(log_odds <= _SURE_OTHER, 3)
    skin = 1 / (1 + np.exp(-2.5 * log_odds.clip(-10, 10)))
    return skin, (~doubtful | edges).astype(np.float32)


def _exclude_features(skin: Array, weight: Array, anatomy: Anatomy, emphasis: float = 1) -> None:
    features, width = anatomy.features(), anatomy.face_width or 0
    if width >= _DRAWN_FACE:
        weight[grown(features, 0.012 * width)] *= 0.5
        skin[features], weight[features] = 0, emphasis
    else:
        weight[features & (skin > 0.5)] = 0


def _resembles(rgb: Array, sample: Bools, tolerance: float = 1.0) -> Bools:
    """Pixels near the median of `sample` in hue, and loosely in brightness."""
    if not sample.any():
        return sample
    logs = np.log(cv2.blur(rgb, (3, 3)).astype(np.float32) + 10)
    axes = np.array([[1, -1, 0], [0, 1, -1], [0.3, 0.6, 0.1]]) / [[0.17], [0.17], [1.1]]
    points = cv2.transform(logs, axes)
    squares = np.square(points - np.median(points[sample], axis=0))
    return np.asarray(squares @ np.ones(3, np.float32) < tolerance**2)


def _touching(mask: Bools, other: Bools) -> Bools:
    """The patches of `mask` that overlap `other`."""
    _, patches = cv2.connectedComponents(mask.astype(np.uint8))
    return mask & np.isin(patches, patches[other])


def _patches_below(log_odds: Array, level: float) -> Bools:
    """The marked patches that nowhere reach `level`, with their rims."""
    marked = log_odds > _SURE_OTHER
    _, patches = cv2.connectedComponents(marked.astype(np.uint8))
    return marked & ~np.isin(patches, patches[log_odds > level])


def _joined_to(log_odds: Array, faces: Bools, width: float) -> Bools:
    """The marks that hang together with a face, across a necklace or a pair of glasses."""
    marked = grown((log_odds > _DOUBTED) | faces, 0.02 * width)
    _, patches = cv2.connectedComponents(marked.astype(np.uint8))
    kept = np.isin(patches, patches[faces | (log_odds > -_CERTAINLY_OTHER)])
    return grown(kept, 0.06 * width)


def _before_backdrop(rgb: Array, skin: Bools) -> Bools:
    """Everything but the smooth backdrop that reaches the top corners."""
    barrier, smooth, mark = np.pad(skin, 1).astype(np.uint8), cv2.blur(rgb, (3, 3)), 2
    flags = 4 | cv2.FLOODFILL_MASK_ONLY | cv2.FLOODFILL_FIXED_RANGE | mark << 8
    for column in (0, rgb.shape[1] - 1):
        cv2.floodFill(smooth, barrier, (column, 0), (0, 0, 0), (32,) * 3, (32,) * 3, flags)
    return np.asarray(barrier[1:-1, 1:-1] != mark)
