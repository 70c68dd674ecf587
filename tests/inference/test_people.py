"""Whose skin is whose: `Analysis.people`, `--output-type people` and `--person`."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import pixels, save
from people_scenes import face_of, scene
from PIL import Image
from pycocotools.coco import COCO

import skinseg
from skinseg.images.photo import Photo
from skinseg.inference.analysis import with_faces
from skinseg.inference.faces.finder import Found

PAIR, WHO = scene(("hopper", 20), ("astronaut", 200))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(Path("a.png"), PAIR)


def drawn(mask, boxes):
    """The people of a drawn mask, with faces in these boxes."""
    rgb = np.where(mask[..., None], np.uint8([200, 140, 110]), np.uint8([60, 90, 140]))
    analysis = skinseg.Analysis(Photo(rgb, None, []), None, mask=mask)
    return with_faces(analysis, Found(tuple(skinseg.Face(box, 0.9) for box in boxes))).people


@pytest.mark.parametrize("options", [{}, {"part": "face"}, {"refine": False}])
def test_people_are_exactly_the_mask_and_numbered_from_the_left(options):
    analysis = skinseg.Detector(**options).analyse(PAIR)
    np.testing.assert_array_equal(analysis.people > 0, analysis.mask)
    left, right = (np.unique(analysis.people[face_of(at) & analysis.mask]) for at in (20, 200))
    assert len(left) == len(right) == 1
    assert left < right
    assert set(np.unique(analysis.people)) == set(range(analysis.people.max() + 1))


def test_an_arm_goes_to_the_body_that_it_joins_and_not_to_the_nearest_face():
    mask = np.zeros((300, 400), bool)
    mask[40:90, 60:100] = mask[40:90, 220:260] = True
    mask[90:150, 68:92] = mask[135:150, 68:190] = True
    people = drawn(mask, [(60, 40, 40, 50), (220, 40, 40, 50)])
    assert (people[142, 185], people[60, 80], people[60, 240]) == (1, 1, 2)


def test_skin_far_from_any_face_gets_a_number_of_its_own():
    mask = np.zeros((300, 900), bool)
    mask[200:230, 400:424] = mask[40:70, 30:55] = mask[40:70, 800:825] = True
    assert drawn(mask, [(400, 200, 24, 30)])[[50, 210, 50], [40, 410, 810]].tolist() == [1, 2, 3]
    assert drawn(mask, []).max() == 3
    assert not drawn(mask & False, [(400, 200, 24, 30)]).any()


def test_past_255_people_the_numbers_have_16_bits():
    mask = np.tile(np.pad(np.ones((14, 12), bool), [(8, 18), (8, 10)]), (15, 20))
    boxes = [(8 + 30 * column, 8 + 40 * row, 12, 14) for column in range(20) for row in range(15)]
    people = drawn(mask, boxes)
    assert people.dtype == np.uint16
    assert [people[y + 7, x + 6] for x, y, *_ in boxes] == list(range(1, 301))


def test_the_picture_the_report_and_the_coco_file_agree(run):
    said = run("detect", "a.png", "--output-type", "people", "--json", "--coco", "c.json").stdout
    assert Image.open("a.people.png").mode == "P"
    people, coco = pixels("a.people.png"), COCO("c.json")
    np.testing.assert_array_equal(people, skinseg.Detector().analyse(PAIR).people)
    described = json.loads(said)["people"]
    assert len(described) == people.max() >= 2
    for person, annotation in zip(described, coco.anns.values(), strict=True):
        own = people == person["number"]
        np.testing.assert_array_equal(coco.annToMask(annotation), own)
        np.testing.assert_allclose(person["skin_rgb"], PAIR[own].mean(axis=0))
        rows, columns = np.nonzero(own)
        box = [columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]
        assert person["box"] == annotation["bbox"] == box


def test_each_part_is_a_category_in_coco(run):
    run("detect", "a.png", "--output-type", "parts", "--coco", "c.json")
    parts, coco = pixels("a.parts.png"), COCO("c.json")
    assert [coco.cats[number]["name"] for number in (1, 2, 3)] == ["face", "hands", "body"]
    assert [one["category_id"] for one in coco.anns.values()] == np.unique(parts)[1:].tolist()
    for annotation in coco.anns.values():
        np.testing.assert_array_equal(
            coco.annToMask(annotation), parts == annotation["category_id"]
        )


@pytest.mark.parametrize("flags", ["", "--part face"])
@pytest.mark.parametrize("kind", ["mask", "probability", "matte", "parts", "people"])
def test_a_person_limits_every_output(run, kind, flags):
    call = "detect", "a.png", "--output-type", kind, *flags.split()
    run(*call, "-o", "all.png")
    run(*call, "-o", "one.png", "--person", "68,66")
    assert pixels("all.png")[WHO == 1].any()
    assert not pixels("one.png")[WHO == 1].any()
    np.testing.assert_array_equal(
        *(pixels(name)[face_of(20)] > 0 for name in ("one.png", "all.png"))
    )


@pytest.mark.parametrize(
    ("point", "status", "said"),
    [
        ("160,5", 1, "a.png: no face was found at 160,5"),
        ("320,5", 1, "a.png: the point 320,5 lies outside the picture, which is 320×128"),
        ("68,66@2", 1, "only a clip"),
        ("68", 2, "68 is not a point"),
        ("-4,66", 2, "-4,66 is not a point"),
    ],
)
@pytest.mark.parametrize("call", ["detect --person", "redact --keep"])
def test_a_bad_point_is_named_and_nothing_is_written(run, tmp_path, call, point, status, said):
    assert said in run(*call.split(), point, "a.png", status=status).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]
