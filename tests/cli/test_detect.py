import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import SKINSEG, pixels, portrait, save, tree
from PIL import Image
from skimage.color import rgb2lab

import skinseg
from skinseg.cli import cli
from skinseg.cli.messages import with_flags
from skinseg.images import photo as reader
from skinseg.inference.engine import Engine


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
    colour = {"skin_rgb": pytest.approx(rgb := pixels(photo)[mask].mean(axis=0))}
    colour["skin_lab"] = pytest.approx(rgb2lab(rgb / 255), abs=0.02)
    assert report == colour | {"input": "photo.png", "output": "photo.mask.png", **size}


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


@pytest.mark.parametrize("arguments", [["."], ["**/*"], ["*.*", "sub"]])
def test_pictures_that_cannot_be_read_are_counted_by_kind(run, photo, arguments):
    os.mkdir("sub")
    for name in ("a.jxl", "sub/b.JXL", "c.psd", "notes.txt", ".hidden.psd"):
        (photo.parent / name).write_bytes(b"data")
    said = run("detect", *arguments).stderr
    assert "Left out 3 pictures of kinds that skinseg cannot read: 2 JPEG XL, 1 PSD." in said
    only = run("detect", "sub", status=1).stderr
    assert "1 JPEG XL" in only
    assert "no photos found" in only


def test_raw_files_without_their_extra_are_counted_with_the_remedy(photo):
    photo.with_name("a.nef").write_bytes(b"data")
    result = run_after("sys.modules['rawpy'] = None", "detect", ".")
    assert result.returncode == 0
    assert "1 camera RAW" in result.stderr
    assert ".[raw]" in result.stderr


def run_after(setup, *arguments):
    """Run the real entry point in a process that `setup` has altered."""
    program = f"import sys\n{setup}\nfrom skinseg.cli import main\nmain()"
    command = [sys.executable, "-c", program, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_click_does_not_expand_arguments_on_windows(photo):
    for name in ("a[1].png", "a1.png"):
        save(photo.with_name(name), portrait())
    windows = "import os, types, click.core as c; c.os = types.SimpleNamespace(**vars(os)); "
    result = run_after(windows + "c.os.name = 'nt'", "detect", "a[1].png")
    assert result.stdout == "a[1].mask.png\n"


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        ("import cv2; cv2.__version__ = '4.9.0'", "OpenCV 4.9.0 is too old"),
        ("import cv2; del cv2.__version__", "OpenCV cannot be loaded"),
        ("sys.modules['cv2'] = None", "OpenCV cannot be loaded"),
    ],
)
def test_an_unfit_opencv_gets_a_plain_message(photo, setup, cause):
    result = run_after(setup, "detect", "photo.png")
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: {cause}")
    assert "pip install" in result.stderr
    assert run_after(setup, "detect", "--help").returncode == 0


def test_any_number_of_jobs_works(run, photo):
    run("detect", photo, "-j", 99999999999)
    save(photo.with_name("other.png"), portrait())
    assert "2 written" in run("detect", ".", "-j", 10**30).stderr


@pytest.mark.parametrize("size", [(1, 1_000_001), (1_000_001, 1)])
def test_a_side_too_long_for_png_is_refused_by_name(run, photo, size):
    Image.new("RGB", size, (200, 140, 110)).save("thin.png")
    said = run("detect", "thin.png", "--no-refine", status=1).stderr
    assert "thin.png: " in said
    assert "1,000,000" in said


@pytest.mark.parametrize("command", ["detect", "evaluate"])
def test_detail_reaches_the_engine(run, dataset, monkeypatch, command):
    seen, decide = set(), Engine.decide
    monkeypatch.setattr(
        Engine, "decide", lambda self, *a: seen.add(self.detail) or decide(self, *a)
    )
    run(command, dataset, "--detail", "high")
    assert seen == {"high"}
    assert "--detail [low|auto|high]" in run(command, "--help").stdout


@pytest.mark.parametrize(
    ("flags", "reads"), [([], 1), (["-o", "masks"], 1), (["-j", 1], 1), (["--skip-existing"], 0)]
)
def test_a_lone_photo_is_decoded_no_more_than_needed(run, photo, monkeypatch, flags, reads):
    run("detect", "photo.png")
    calls, decode = [], reader.decode
    monkeypatch.setattr(reader, "decode", lambda *given: calls.append(1) or decode(*given))
    run("detect", ".//photo.png", *flags)
    assert len(calls) == reads


def test_a_dash_is_standard_input_even_beside_a_file_of_that_name(photo):
    photo.with_name("-").write_text("no photo")
    written = subprocess.check_output([*SKINSEG, "detect", "-"], input=photo.read_bytes())
    np.testing.assert_array_equal(Image.open(io.BytesIO(written)), skinseg.detect(photo) * 255)


def test_an_error_names_the_flag_or_the_python_argument(run, photo):
    result = run("detect", photo, "--max-megapixels", 0.001, "--json", status=1)
    assert "or raise --max-megapixels." in json.loads(result.stdout)["error"]
    assert "or raise --max-megapixels." in result.stderr
    with pytest.raises(skinseg.SkinsegError, match="or raise `max_megapixels`"):
        skinseg.Detector(max_megapixels=0.001).mask(photo)


def test_arguments_with_values_become_flags_too():
    message = 'Pass `turn_masks=False`, `invert_masks=True` or `mask_label="#800000"`, not `bgr`.'
    expected = 'Pass --no-turn-masks, --invert-masks or --mask-label "#800000", not `bgr`.'
    assert with_flags(message, cli.commands["evaluate"]) == expected
