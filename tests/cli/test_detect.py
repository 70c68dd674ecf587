import io
import json
import os
import subprocess

import numpy as np
import pytest
from helpers import SKINSEG, pixels, portrait, save, tree
from PIL import Image

import skinseg


@pytest.fixture
def photo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save(tmp_path / "photo.png", portrait())


def test_a_mask_appears_beside_the_photo(run, photo):
    report = json.loads(run("detect", "photo.png", "--json").stdout)
    mask = skinseg.detect(photo)
    assert Image.open("photo.mask.png").mode == "L"
    np.testing.assert_array_equal(pixels("photo.mask.png"), mask * 255)
    size = {"width": 96, "height": 112, "skin_share": mask.mean(), "warnings": []}
    assert report == {"input": "photo.png", "output": "photo.mask.png", **size}


def test_output_types(run, photo):
    mask, rgb = skinseg.detect(photo), pixels(photo)
    for kind in ("overlay", "cutout", "probability"):
        run("detect", photo, "--output-type", kind)
    np.testing.assert_array_equal((pixels("photo.overlay.png") != rgb).any(axis=2), mask)
    np.testing.assert_array_equal(
        pixels("photo.cutout.png"), np.dstack([rgb, mask * 255]) * mask[..., None]
    )
    np.testing.assert_array_equal(pixels("photo.probability.png") >= 128, mask)


def test_outputs_are_upright_and_carry_no_metadata(run, photo):
    exif = Image.Exif()
    exif[0x0112] = 6
    run("detect", save(photo.with_name("t.jpg"), portrait(), exif=exif), "--output-type", "cutout")
    with Image.open("t.cutout.png") as result:
        assert (result.size, result.info) == ((112, 96), {"Software": "skinseg"})


def test_pipes(photo):
    result = subprocess.run(
        [*SKINSEG, "detect", "-"], input=photo.read_bytes(), capture_output=True
    )
    assert (result.returncode, result.stderr) == (0, b"")
    np.testing.assert_array_equal(pixels(io.BytesIO(result.stdout)) > 0, skinseg.detect(photo))


def test_bad_files_are_reported_and_the_rest_go_on(run, photo):
    photo.with_name("empty.jpg").touch()
    photo.with_name("text.jpg").write_text("hello")
    result = run("detect", ".", "missing.jpg", "none*.jpg", "--json", status=1)
    reports = {os.path.basename(r["input"]): r for r in map(json.loads, result.stdout.splitlines())}
    assert "output" in reports.pop("photo.png")
    assert len(reports) == 4
    assert all(name in report["error"] for name, report in reports.items())
    assert "1 written, 0 skipped, 4 failed" in result.stderr


def test_no_picture_is_lost_and_a_second_run_adds_nothing(run, photo):
    save(photo.with_suffix(".jpg"), portrait())
    before = tree(photo.parent)
    run("detect", "photo.jpg", "-o", ".")  # photo.png is not an input, but it is a photo
    run("detect", "photo.jpg", "-o", "photo.png", status=2)
    run("detect", ".", "-o", ".")
    after = tree(photo.parent)
    run("detect", ".", "-o", ".")
    run("detect", *os.listdir(), "-o", ".")
    assert before.items() < after.items()
    assert tree(photo.parent) == after


@pytest.mark.parametrize(
    "arguments",
    [
        "photo.png -o photo.png",
        "photo.png -o mask.jpg",
        ". -o mask.png",
        "photo.png -",
        "photo.png -o - --json",
        "photo.png --gamma 0",
        "photo.png --gamma nan",
        "photo.png --output-type probability --grow 2",
    ],
)
def test_wrong_calls_write_nothing(run, photo, arguments):
    run("detect", *arguments.split(), status=2)
    assert os.listdir() == ["photo.png"]


def test_an_empty_folder_and_a_bad_model_fail(run, photo):
    os.mkdir("empty")
    assert "no photos found" in run("detect", "empty", status=1).stderr
    assert "photo.png" in run("detect", photo, "--model", "photo.png", status=1).stderr
