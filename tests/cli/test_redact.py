"""`skinseg redact` and `skinseg.redact`: what is covered, and where the results go."""

import io
import json
import os
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from helpers import ASTRONAUT, pixels, portrait, save, tree, write_clip
from PIL import Image

import skinseg
from skinseg.cli import cli
from skinseg.defaults import REDACTION_STYLES

FACE = np.s_[85:160, 190:258]  # of the astronaut, with the eyes and the mouth
BLUE = np.full((64, 64, 3), (40, 90, 200), np.uint8)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(Path("in/a.jpg"), portrait())
    return tmp_path


def sharpness(rgb):
    return np.percentile(np.abs(np.diff(rgb.astype(int), 2, axis=1)), 80)  # blocks' edges are fewer


@pytest.mark.parametrize("style", REDACTION_STYLES)
def test_a_real_face_is_hidden_alike_by_the_command_and_the_function(run, style):
    before = pixels(save(Path("b.png"), pixels(ASTRONAUT)))
    report = json.loads(run("redact", "b.png", "--style", style, "--json").stdout)
    after = pixels("b.redacted.png")
    assert sharpness(after[FACE]) < 0.2 * sharpness(before[FACE])
    assert style != "fill" or not after[FACE].any()
    assert 0.02 < (after != before).any(axis=2).mean() <= report["covered_share"] < 0.25
    np.testing.assert_array_equal(skinseg.redact(before, style=style), after, strict=True)
    np.testing.assert_array_equal(before, pixels("b.png"))


def test_the_function_keeps_opencvs_order_and_follows_gamma():
    rgb = portrait()
    plain = skinseg.redact(rgb, "fill")
    np.testing.assert_array_equal(
        skinseg.redact(rgb[..., ::-1], "fill", bgr=True), plain[..., ::-1]
    )
    assert not plain[skinseg.detect(rgb, gamma=2)].any()
    assert skinseg.redact(rgb, "fill", gamma=500).sum() < plain.sum()


@pytest.mark.parametrize("wrong", [{"style": "smear"}, {"part": "feet"}, {"gamma": 0}])
def test_the_function_names_a_wrong_argument(wrong):
    with pytest.raises(skinseg.SkinsegError, match=next(iter(wrong))):
        skinseg.redact(BLUE, **wrong)


def test_a_photo_with_nothing_found_is_named_and_one_that_fails_is_not_written(run):
    save(Path("in/sky.png"), BLUE)
    Path("in/cut.jpg").write_bytes(Path("in/a.jpg").read_bytes()[:1500])
    Path("in/notes.txt").write_text("private")
    said = run("redact", "in", "-o", "out", status=1).stderr
    assert "Warning: in/sky.png: nothing was found" in said
    assert "Error: in/cut.jpg" in said
    assert "in/a.jpg" not in said
    assert sorted(os.listdir("out")) == ["a.jpg", "sky.png"]
    with pytest.warns(skinseg.SkinsegWarning, match=r"sky\.png: nothing was found"):
        skinseg.redact("in/sky.png")


def test_names_and_formats_are_kept_where_they_can_be(run):
    for name in ("a.png", "a.gif", "B.JPEG", "s/c.tiff", "d.webp", "e.avif", "f.bmp", "g.pgm"):
        save(Path("in", name), portrait())
    run("redact", "in", "-o", "out")
    assert {name: Image.open(f"out/{name}").format for name in tree(Path("out"))} == {
        **{"a.jpg": "JPEG", "a.png": "PNG", "a.gif.png": "PNG", "B.JPEG": "JPEG"},
        **{"s/c.tiff": "TIFF", "d.webp": "WEBP", "e.avif": "AVIF", "f.bmp": "BMP", "g.png": "PNG"},
    }


@pytest.mark.parametrize("arguments", ["in", "in/*", "in -o in", "in -o in/out", "in -o ."])
def test_a_second_run_does_not_redact_the_first_runs_results(run, here, arguments):
    run("redact", *arguments.split())
    first = tree(here)
    run("redact", *arguments.split())
    assert tree(here) == first
    assert len(first) == 2


def test_no_original_is_replaced_or_taken_for_a_result(run, here):
    save(Path("out/a.jpg"), BLUE)
    save(Path("in/b.png"), portrait())
    run("detect", "in/b.png", "--output-type", "overlay", "-o", "out")
    before = tree(here)
    for name in ("in/a.jpg", "out/a.jpg", "out/b.png"):
        run("redact", "in/a.jpg", "-o", name, status=2)
    written = run("redact", "in", "-o", "out", "--skip-existing").stdout.split()
    assert written == ["out/a.redacted.jpg", "out/b.redacted.png"]
    assert before.items() < tree(here).items()


@pytest.mark.parametrize("name", ["x.pfm", "x.gif", "x.mp4"])
def test_a_format_that_cannot_be_written_is_refused_with_those_that_can(run, name):
    assert ".png, .tif" in run("redact", "in/a.jpg", "-o", name, status=2).stderr
    assert not os.path.exists(name)


def test_a_photo_can_come_from_standard_input(run):
    data = Path("in/a.jpg").read_bytes()
    assert CliRunner().invoke(cli, ["redact", "-", "-o", "x.png"], input=data).exit_code == 0
    np.testing.assert_array_equal(pixels("x.png"), skinseg.redact(io.BytesIO(data)))


def test_a_saved_mask_takes_the_models_place_and_a_missing_one_fails(run):
    mask = np.zeros((64, 64), np.uint8)
    mask[10:30, 10:30] = 255
    save(Path("in/sky.png"), BLUE)
    save(Path("masks/sky.png"), mask)
    said = run("redact", "in", "--from-masks", "masks", "--style", "fill", "-o", "out", status=1)
    assert "in/a.jpg: its mask" in said.stderr
    assert os.listdir("out") == ["sky.png"]
    assert not pixels("out/sky.png")[8:32, 10:30].any()
    np.testing.assert_array_equal(pixels("out/sky.png")[40:], BLUE[40:])


def frames(path):
    reader = cv2.VideoCapture(str(path))
    while reader.grab():
        yield reader.retrieve()[1]


def test_clips_and_animations_in_a_folder_are_redacted_too(run, cluster):
    write_clip("in/a.mov")
    first, second = Image.fromarray(portrait()), Image.fromarray(portrait()[:, ::-1])
    first.save("in/b.gif", save_all=True, append_images=[second], duration=100)
    assert "Warning" not in run("redact", "in", "--style", "fill", "-o", "out").stderr
    assert sorted(os.listdir("out")) == ["a.jpg", "a.mov", "b.mp4"]
    remote = ["--scheduler", cluster.scheduler_address, "-o", "remote"]
    run("redact", "in", "--style", "fill", *remote)
    for name, count in (("out/a.mov", 4), ("out/b.mp4", 2), ("remote/a.mov", 4)):
        assert [frame[30:45, 42:54].max() < 16 for frame in frames(name)] == [True] * count
    assert run("redact", "in/a.mov").stdout == "in/a.redacted.mov\n"


def test_an_animated_png_gives_one_frame_unless_a_clip_is_asked_for(run):
    save(Path("b.png"), portrait(), save_all=True, append_images=[Image.fromarray(~portrait())])
    assert "ending in .mp4" in run("redact", "b.png").stderr
    run("redact", "b.png", "-o", "b.mp4")
    assert (Image.open("b.redacted.png").n_frames, len(list(frames("b.mp4")))) == (1, 2)


def test_the_advice_for_several_pages_does_not_send_one_to_a_clip(run):
    save(Path("b.tif"), portrait(), save_all=True, append_images=[Image.fromarray(BLUE)])
    said = run("redact", "b.tif").stderr
    assert "Save each as a file of its own" in said
    assert ".mp4" not in said


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_a_file_that_only_has_a_results_name_is_not_skipped(run, suffix):
    source = save(Path(f"b.{suffix}"), portrait())
    save(Path(f"b.redacted.{suffix}"), portrait())
    assert run("redact", source, "--skip-existing").stdout == f"b.redacted.{suffix}\n"
    assert "1 skipped" in run("redact", source, "--skip-existing").stderr


def test_what_cannot_be_done_with_a_clip(run, here):
    write_clip("a.mov")
    Path("broken.mp4").write_bytes(b"not a clip")
    before = tree(here)
    run("redact", "a.mov", "-o", "-", status=2)
    run("redact", "a.mov", "-o", "a.mov", status=2)
    assert ".mp4" in run("redact", "a.mov", "-o", "a.png", status=2).stderr
    assert "for photos" in run("redact", "a.mov", "--from-masks", "in", status=1).stderr
    assert "broken.mp4" in run("redact", "broken.mp4", status=1).stderr
    assert tree(here) == before
