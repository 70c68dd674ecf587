"""The rules by which the shipped refiner's training labels are made."""

from types import SimpleNamespace

import numpy as np
import pytest

from scripts.model import labels
from scripts.model.anatomy import Anatomy
from scripts.model.faces.boxes import Boxes, DrawnFace
from scripts.model.teacher import Opinion
from skinseg.inference.parts import Part
from skinseg.training.refiner.examples import UNKNOWN_PART

DARK_SKIN, GRASS = (75, 50, 38), (70, 130, 60)


def labelled(kind, rgb, teacher, *, skin=None, hands=(), faces=(), scores=(0, 0, 0)):
    found, nothing = np.reshape(hands, (-1, 21, 2)), np.zeros(rgb.shape[:2], np.uint8)
    anatomy = Anatomy(np.empty((0, 3)), np.empty((0, 478, 2)), found, np.empty((0, 33, 3)), nothing)
    item = SimpleNamespace(kind=kind, name="", skin=lambda: skin, anatomy=lambda: anatomy)
    opinion = Opinion(teacher, np.multiply.outer(scores, np.ones(teacher.shape)))
    return labels.example(item, rgb, opinion, Boxes(np.reshape(faces, (-1, 4)), np.empty((0, 4))))


@pytest.fixture
def rgb():
    return np.full((200, 200, 3), GRASS, np.uint8)


def test_a_hand_that_the_teacher_doubts_is_not_taught_as_background(rgb):
    teacher = np.full((200, 200), -8, np.float32)
    rgb[20:60, 20:60] = rgb[120:160, 120:160] = DARK_SKIN
    teacher[20:60, 20:60], teacher[120:160, 120:160] = 5, -1.5
    hand = np.resize([[118, 118], [162, 118], [162, 162], [118, 162]], (21, 2))
    skin, weight, _ = labelled("workers", rgb, teacher, hands=hand).planes.T
    assert skin[40, 40] == 255
    assert weight[40, 40] == weight[100, 100] > 0
    assert weight[140, 140] == 0


def test_bystanders_are_not_taught_as_background_but_walls_are(rgb):
    given = np.zeros((200, 200), bool)
    given[20:60, 90:110] = True
    rgb[given] = rgb[30:40, 10:20] = rgb[120:, 150:] = DARK_SKIN
    teacher = np.full((200, 200), -8, np.float32)
    teacher[given] = teacher[30:40, 10:20] = 1
    found = labelled("street", rgb, teacher, skin=given)
    weight = found.planes[..., 1]
    assert weight[35, 15] == 0
    assert weight[160, 170] == weight[40, 100] > 0


def test_a_face_that_the_teacher_misses_is_skin_only_if_it_is_known_to_be_clear(rgb, monkeypatch):
    faces = clear, masked = (20, 20, 50, 60), (120, 20, 50, 60)
    drawn = {"": [DrawnFace(clear, 0, ""), DrawnFace(masked, 1, "")]}
    monkeypatch.setattr(labels, "drawn_faces", lambda: drawn)
    rgb[20:80, 20:70] = rgb[20:80, 120:170] = DARK_SKIN
    found = labelled("crowds", rgb, np.full((200, 200), -8, np.float32), faces=faces)
    skin, weight, _ = found.planes.T
    assert (skin[45, 50], found.parts[50, 45]) == (255, Part.FACE)
    assert weight[45, 50] == weight[100, 180] > 0
    assert weight[145, 50] == 0


def test_a_profile_that_the_teacher_calls_a_hand_is_a_face(rgb):
    teacher = np.full((200, 200), -8, np.float32)
    rgb[20:180, 40:160], teacher[20:180, 40:160] = DARK_SKIN, 5
    found = labelled("everyday-faces", rgb, teacher, faces=(40, 20, 120, 160), scores=(0, 5, 0))
    assert found.parts[100, 100] == Part.FACE


def test_a_hand_ends_at_the_wrist_and_the_teacher_names_what_no_landmark_reaches(rgb):
    teacher = np.full((200, 200), -8, np.float32)
    teacher[40:180, 85:115] = teacher[10:30, 10:30] = 5
    rgb[teacher > 0] = DARK_SKIN
    fingers = [(x, y) for x in (86, 93, 100, 107, 114) for y in (70, 60, 50, 42)]
    hand = [(100, 110), *fingers]
    alone = labelled("gestures", rgb, teacher, hands=hand).parts
    assert alone[[60, 140, 20, 20], [100, 100, 20, 180]].tolist() == [
        *(Part.HANDS, Part.BODY, UNKNOWN_PART, Part.NONE)
    ]
    taught = labelled("gestures", rgb, teacher, hands=hand, scores=(5, 0, 0)).parts
    assert taught[[60, 20], [100, 20]].tolist() == [Part.HANDS, Part.FACE]


def test_a_held_ball_is_taught_as_background(rgb):
    teacher = np.full((200, 200), -8, np.float32)
    rgb[60:140, 60:140], teacher[60:140, 60:100], teacher[60:140, 100:140] = DARK_SKIN, 5, -4
    hand = np.resize([[55, 55], [145, 55], [145, 145]], (21, 2))
    skin, weight, _ = labelled("basketball", rgb, teacher, hands=hand).planes[80, 125]
    assert weight > 0 == skin


def test_a_students_misses_and_false_marks_are_found(rgb):
    teacher, student = np.full((2, 200, 200), -8, np.float32)
    teacher[20:60, 20:100] = student[20:60, 20:60] = student[150:180, 150:180] = 5
    x, y = labels.mistakes(labelled("workers", rgb, teacher), student).T
    assert set(student[y, x]) == {5, -8}
    assert (student[y, x] != teacher[y, x]).all()
