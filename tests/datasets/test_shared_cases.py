"""Exports that are easily misread, with the right results of the research data's README."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("folder", "warns", "pixels", "within"),
    [
        ("label-studio-newest-first", ["or else the newest"], 6900, 100),
        ("yolo-no-names", [], 6900, 200),
        ("supervisely-soft", [], 7360, 0),
    ],
)
def test_one_face(shared, read, folder, warns, pixels, within):
    (skin,) = read(shared / "cases/datasets" / folder, warns).values()
    assert skin[120, 225]
    assert skin.sum() == pytest.approx(pixels, abs=within)


def test_data_yaml_outranks_a_stray_list(shared, read):
    for skin in read(shared / "cases/datasets/yolo-two-name-lists").values():
        assert 0 < np.nonzero(skin)[0].max() < 0.6 * len(skin)


def test_a_multipolygon_has_all_its_parts(write, read):
    parts = [
        {"exterior": [[x, 2], [x + 9, 2], [x + 9, 11], [x, 11]], "interior": []} for x in (2, 30)
    ]
    shape = {"classTitle": "skin", "geometryType": "multipolygon", "parts": parts}
    document = {"size": {"height": 48, "width": 64}, "objects": [shape]}
    assert read(write({"img/a.jpg": None, "ann/a.jpg.json": document}))["a.jpg"].sum() == 200
