import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from helpers import ASTRONAUT, HOPPER, PROJECT, paper_rule, pixels, portrait

import skinseg
from skinseg.inference.model import load_model
from skinseg.inference.runtime import runtime


@pytest.fixture(scope="module", params=[False, True], ids=["rule", "refined"])
def detector(request):
    return skinseg.Detector(refine=request.param)


def test_without_the_refiner_it_is_the_papers_rule():
    rgb = portrait()
    expected = paper_rule(load_model(), rgb.reshape(-1, 3)).reshape(rgb.shape[:2])
    np.testing.assert_array_equal(skinseg.detect(rgb, refine=False), expected)


def test_context_finds_the_face_and_drops_the_coffee_and_most_of_the_suit():
    refined, plain = skinseg.detect(ASTRONAUT), skinseg.detect(ASTRONAUT, refine=False)
    assert refined[110:135, 190:255].mean() > 0.9
    assert refined[260:, :370].mean() < plain[260:, :370].mean() / 5
    assert skinseg.detect(PROJECT / "sample_images/coffee.jpg").mean() < 0.02


def test_the_orange_suit_is_left_alone():
    assert skinseg.detect(ASTRONAUT)[260:, :370].mean() < 0.02


def test_hoppers_scarf_and_flag_are_left_alone():
    mask = skinseg.detect(HOPPER)
    assert mask[215:250, 190:330].mean() > 0.8
    assert mask[415:530, 220:320].mean() < 0.002  # below the neck
    assert mask[:330, :150].mean() < 0.002


@pytest.mark.parametrize("size", [(512, 600), (2600, 3000)])
def test_the_mask_is_where_the_probability_tops_a_half(detector, size):
    rgb = portrait(*size)
    probability, mask = detector.probability(rgb), detector.mask(rgb)
    assert (mask.dtype, probability.dtype) == (bool, np.float32)
    assert 0 <= probability.min() < 0.01 < 0.8 < probability.max() <= 1
    np.testing.assert_array_equal(probability > 0.5, mask)


@pytest.mark.parametrize("refine", [False, True])
def test_a_larger_gamma_marks_more(refine):
    low, high = (skinseg.Detector(refine=refine, gamma=g).mask(HOPPER) for g in (0.2, 2))
    assert (high >= low).all()
    assert high.sum() > low.sum()


def test_resolution_hardly_matters():
    large = cv2.resize(pixels(HOPPER), (4000, 4688), interpolation=cv2.INTER_CUBIC)
    noise = np.random.default_rng(0).integers(-5, 6, large.shape, np.int8)
    large = cv2.add(large, noise, dtype=cv2.CV_8U)
    small = skinseg.detect(cv2.resize(large, (500, 586), interpolation=cv2.INTER_AREA))
    mask = skinseg.detect(large).astype(np.uint8)
    shrunk = cv2.resize(mask * 255, (500, 586), interpolation=cv2.INTER_AREA) > 127
    assert (small & shrunk).sum() / (small | shrunk).sum() > 0.97


@pytest.mark.parametrize("size", [(1, 1), (2, 3), (1, 500), (40_000, 20), (3, 40_000), (1, 70_000)])
def test_any_shape(detector, size):
    rgb = portrait(*size)
    assert detector.mask(rgb).shape == detector.probability(rgb).shape == size[::-1]


def test_a_panorama_keeps_its_faces():
    one = portrait(256, 300)
    assert skinseg.detect(np.tile(one, (1, 20, 1))).mean() > 0.8 * skinseg.detect(one).mean()


def test_transparent_pixels_are_not_skin(detector):
    rgba = np.dstack([portrait(), np.full((112, 96), 255, np.uint8)])
    rgba[:, :48, 3] = 0
    before = rgba.copy()
    assert detector.mask(rgba)[:, 48:].any()
    assert not detector.mask(rgba)[:, :48].any()
    assert not detector.probability(rgba)[:, :48].any()
    np.testing.assert_array_equal(rgba, before)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [0, 4])
@pytest.mark.parametrize("toning", [(1, 1, 1), (1.1, 0.95, 0.75), (0.85, 0.95, 1)])
def test_only_the_rule_needs_colour(toning, noise):
    colour = pixels(HOPPER)
    grey = colour.mean(axis=2, keepdims=True) * toning
    grey = (grey + np.random.default_rng(0).normal(0, noise, grey.shape)).clip(0, 255).astype("u1")
    with pytest.warns(skinseg.SkinsegWarning, match="needs colour"):
        skinseg.detect(grey, refine=False)
    assert skinseg.detect(grey).shape == grey.shape[:2]  # with no warning, which would raise


def test_the_rule_warns_of_grey_under_strong_colour_noise():
    noise = np.random.default_rng(0).normal(0, 9, (600, 512, 3))
    grey = (pixels(HOPPER).mean(axis=2, keepdims=True) + noise).clip(0, 255).astype("u1")
    with pytest.warns(skinseg.SkinsegWarning, match="needs colour"):
        skinseg.detect(grey, refine=False)


@pytest.mark.filterwarnings("error")
def test_the_rule_does_not_warn_of_colour_or_of_nothing():
    for photo in (
        ASTRONAUT,
        HOPPER,
        PROJECT / "sample_images/coffee.jpg",
        np.zeros((9, 9, 4), "u1"),
    ):
        skinseg.detect(photo, refine=False)


def test_threads_and_pickles_agree(detector):
    photos = [portrait(90 + 170 * n, 1000 - 100 * n) for n in range(6)]
    with ThreadPoolExecutor(4) as threads:
        masks = threads.map(pickle.loads(pickle.dumps(detector)).mask, photos)
    assert all(map(np.array_equal, masks, map(detector.mask, photos)))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_forked_workers_do_not_wait_for_the_parents_threads():
    program = f"""
import os, signal, cv2, skinseg
cv2.setNumThreads(2)
rgb = cv2.resize(cv2.imread({str(HOPPER)!r}, cv2.IMREAD_COLOR_RGB), (64, 64))
for _ in range(30):
    expected = skinseg.detect(rgb)
    if not (child := os.fork()):
        signal.alarm(30)
        same = all((skinseg.detect(rgb) == expected).all() for _ in range(2))
        os._exit(not same or cv2.getNumThreads() != 2)
    assert os.waitpid(child, 0)[1] == 0
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_masking_leaves_no_telemetry_behind(tmp_path):
    """With telemetry on, ONNX Runtime keeps a device's identifier in the cache folder."""
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "PATH": ""}
    program = f"import skinseg; skinseg.detect({str(HOPPER)!r})"
    subprocess.run([sys.executable, "-c", program], env=home, check=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_forked_child_ends_though_a_traceback_holds_the_network():
    program = f"""
import os, signal, sys, numpy, skinseg
network = skinseg.Detector()._engine.method.network
try:
    network.run(numpy.zeros((64, 64, 3), "u1"), numpy.zeros((3, 64, 64), "f4"), threads=2)
except skinseg.SkinsegError as error:
    kept = error
if not (child := os.fork()):
    signal.alarm(30)
    del kept
    sys.exit(not skinseg.detect({str(HOPPER)!r}).any())
assert os.waitpid(child, 0)[1] == 0
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("cause", [KeyboardInterrupt, MemoryError])
def test_a_stopped_import_of_the_runtime_keeps_its_cause(monkeypatch, cause):
    class Stopped:
        def find_spec(self, *_):
            raise ImportError("initialization failed") from cause()

    monkeypatch.delitem(sys.modules, "onnxruntime", raising=False)
    monkeypatch.setattr(sys, "meta_path", [Stopped()])
    with pytest.raises(cause):
        runtime.__wrapped__()


@pytest.mark.parametrize(("first", "calls"), [("", "1"), ("import onnxruntime", "0")])
def test_the_older_telemetry_is_turned_off_unless_the_runtime_is_the_hosts(tmp_path, first, calls):
    stand_in = "calls = []\ndef disable_telemetry_events(): calls.append(1)\n"
    (tmp_path / "onnxruntime.py").write_text(stand_in)
    program = f"{first}\nfrom skinseg.inference.runtime import runtime\nprint(len(runtime().calls))"
    assert (
        subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)[:1] == calls.encode()
    )
