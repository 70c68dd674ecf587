"""`Detector.analyse`: the same results as the methods give, from one run of the network."""

import threading

import numpy as np
import pytest
from helpers import ASTRONAUT, pixels, portrait

import skinseg
from skinseg._lazy import lazy
from skinseg.images.photo import Photo
from skinseg.inference.refiner.pipeline import Refiner

RESULTS = "mask", "probability", "parts", "matte"


@pytest.fixture
def runs(monkeypatch):
    seen, refine = [], Refiner.refine
    monkeypatch.setattr(Refiner, "refine", lambda *given: seen.append(1) or refine(*given))
    return seen


@pytest.mark.parametrize("part", [(), "face"])
@pytest.mark.parametrize("first", range(4))
def test_each_result_is_its_methods_in_any_order_whatever_the_caller_does_to_them(
    runs, part, first
):
    detector = skinseg.Detector(part=part, detail="low")
    photo = np.dstack([portrait(), np.tri(112, 96, 20, np.uint8) * 255])
    expected = {name: getattr(detector, name)(photo) for name in RESULTS}
    runs.clear()
    analysis = detector.analyse(photo)
    photo[:] = 0
    for name in np.roll(RESULTS, first):
        np.testing.assert_array_equal(
            result := getattr(analysis, name), expected[name], strict=True
        )
        assert getattr(analysis, name) is result
        result[:] = 0
    assert len(runs) == 1
    np.testing.assert_array_equal(analysis.log_odds > 0, expected["mask"])


@pytest.mark.parametrize("refine", [True, False])
def test_faces_need_no_run_of_the_skin_network_and_come_with_any_model(runs, refine):
    face = skinseg.Detector(refine=refine).analyse(pixels(ASTRONAUT)).faces[0]
    x, y, width, height = face.box
    assert (x + width / 2, y + height / 2, width) == pytest.approx((224, 120, 92), abs=15)
    assert 0.5 < face.score <= 1
    assert not runs


def test_what_a_source_lacks_is_a_clear_error():
    with pytest.raises(skinseg.SkinsegError, match="no parts"):
        _ = skinseg.Detector(refine=False).analyse(portrait()).parts
    saved = skinseg.Analysis(Photo(portrait(), None, []), None, mask=np.ones((112, 96), bool))
    assert saved.matte.min() == 1
    with pytest.raises(skinseg.SkinsegError, match="saved mask"):
        _ = saved.probability


def test_two_threads_compute_lazy_values_at_once():
    meeting = threading.Barrier(2, timeout=60)

    class Waiting:
        value = lazy(lambda self: meeting.wait())

    (other := threading.Thread(target=lambda: Waiting().value)).start()
    assert Waiting().value in (0, 1)
    other.join()
