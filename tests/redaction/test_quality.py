"""How well the shipped model's redaction hides people. scripts/benchmarks/redact.py says more."""

import numpy as np
import pytest
from helpers import ASTRONAUT, pixels
from skimage import data, feature

import skinseg
from skinseg.defaults import REDACTION_STYLES


@pytest.mark.parametrize("style", REDACTION_STYLES)
def test_a_face_detector_loses_the_face(style):
    detector = feature.Cascade(data.lbp_frontal_face_cascade_filename())

    def faces(rgb):
        return detector.detect_multi_scale(rgb[:256, 100:356], 1.2, 1, (60, 60), (140, 140))

    assert faces(pixels(ASTRONAUT))
    assert not faces(skinseg.redact(ASTRONAUT, style))


@pytest.mark.slow
def test_fill_covers_the_skin_of_the_validation_photos_and_leaves_the_street(shared):
    from scripts.model.photos import items
    from scripts.model.sets import LABELLED

    covered, left = [], []
    for item in (one for kind in LABELLED for one in items(kind, validation=True)):
        black, skin = ~skinseg.redact(item.path, "fill").any(axis=2), item.skin()
        covered.append(black[skin].mean())
        if item.kind == "street":
            left.append(1 - black[~skin].mean())
    assert np.mean(covered) >= 0.98
    assert np.mean(left) >= 0.9
