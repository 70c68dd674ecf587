import numpy as np
import pytest
from helpers import BRUSH_RUNS
from numpy.testing import assert_array_equal

from skinseg import SkinsegError

SKIN = np.zeros((48, 64), bool)
SKIN[10:13, 20:50] = SKIN[11, 19] = True
SIZE = {"original_width": 64, "original_height": 48}
BRUSH = {"format": "rle", "rle": BRUSH_RUNS, "brushlabels": ["Skin"]}


def annotation(*values, **more):
    return {"result": [SIZE | {"from_name": "tag", "value": value} for value in values]} | more


def task(*annotations, photo="/data/upload/1/0a1b2c30-a.jpg"):
    return {"id": 1, "data": {"photo": photo}, "annotations": list(annotations)}


def box(rows, columns):
    mask = np.zeros_like(SKIN)
    mask[rows, columns] = True
    return mask


@pytest.mark.parametrize("name", ["a.jpg", "0a1b2c30-a.jpg"])
@pytest.mark.parametrize(
    "document",
    [
        [task(annotation(BRUSH, {"choices": ["good"]}), annotation(was_cancelled=True))],
        task(annotation(BRUSH)),
        [{"image": "/0a1b2c30-a.jpg", "annotator": 1, "annotation_id": 1, "tag": [SIZE | BRUSH]}],
    ],
)
def test_a_brush(write, read, name, document):
    numbered = {"task-1-annotation-1-by-1-tag-Skin-0.png": SKIN}
    root = write({f"images/{name}": None, "project-1.json": document} | numbered)
    assert_array_equal(read(root)[name], SKIN)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ({"points": [[25, 25], [50, 25], [50, 75], [25, 75]]}, np.s_[12:36, 16:32]),
        ({"x": 25, "y": 25, "width": 25, "height": 50}, np.s_[12:36, 16:32]),
        ({"x": 50, "y": 25, "width": 25, "height": 50, "rotation": 90}, np.s_[12:28, 8:32]),
    ],
)
def test_outlines_whose_class_is_a_second_result(write, read, value, expected):
    both = annotation(value, {"labels": ["skin"]})
    both["result"] = [result | {"id": "r1"} for result in both["result"]]
    assert_array_equal(
        read(write({"a.jpg": None, "p.json": [task(both)]}))["a.jpg"], box(*expected)
    )


def test_several_annotations_and_none(write, read):
    tasks = [
        task(annotation(BRUSH, ground_truth=True), annotation()),
        task(annotation(), photo="b.jpg"),
        task(photo="c.jpg"),
    ]
    root = write({"a.jpg": None, "b.jpg": None, "c.jpg": None, "p.json": tasks})
    found = read(root, ["several annotations for 1 of", "1 of 3 photos have no shape"])
    assert_array_equal(found["a.jpg"], SKIN)


@pytest.mark.parametrize(
    ("runs", "cause"),
    [
        (BRUSH_RUNS[:-3], "cut short"),
        ([*BRUSH_RUNS, 256], "damaged"),
        ([255, *BRUSH_RUNS[1:]], "not that of a photo of 64×48"),
        ([0] * 2_000_001, "over 2,000,000 numbers"),
    ],
    ids=range(4),
)
def test_faulty_brushes(write, read, runs, cause):
    with pytest.raises(SkinsegError, match=rf"p\.json.*{cause}"):
        read(write({"a.jpg": None, "p.json": [task(annotation(BRUSH | {"rle": runs}))]}))


@pytest.mark.parametrize("way", ["../a.jpg", "{}/a.jpg", "/data/local-files/?d=../a.jpg"])
def test_a_photos_path_does_not_lead_out(write, read, tmp_path, way):
    write({"a.jpg": None, "set/p.json": [task(annotation(BRUSH), photo=way.format(tmp_path))]})
    with pytest.raises(SkinsegError, match=r"Label Studio's JSON, but none.*COCO with Images"):
        read(tmp_path / "set")


def test_masks_with_task_numbers_are_explained(write, read):
    root = write({"images/a.jpg": None, "masks/task-1-annotation-1-by-1-tag-skin-0.png": SKIN})
    with pytest.raises(SkinsegError, match=r'Label Studio.*task numbers.*as "JSON"'):
        read(root)


@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_annotation_counts_wherever_it_stands(write, read, order):
    wrong = {"x": 0, "y": 0, "width": 50, "height": 50, "rectanglelabels": ["Skin"]}
    new = annotation(BRUSH, created_at="2026-01-01T09:00:00Z", id=1)
    old = annotation(wrong, created_at="2026-01-01T10:00:00+02:00", id=2)
    root = write({"a.jpg": None, "p.json": [task(*[new, old][::order])]})
    assert_array_equal(read(root, ["or else the newest"])["a.jpg"], SKIN)


def test_each_region_lands_on_the_photo_that_it_names(write, read):
    def document(tag):
        result = [SIZE | {"to_name": tag, "value": BRUSH}]
        return [{"data": {"image": "a.jpg", "after": "b.jpg"}, "annotations": [{"result": result}]}]

    found = read(write({"a.jpg": None, "b.jpg": None, "p.json": document("after")}))
    assert_array_equal([found["a.jpg"], found["b.jpg"]], [SKIN & False, SKIN])
    with pytest.raises(SkinsegError, match="does not say which it is on"):
        read(write({"p.json": document("right")}))
