"""Several outputs at once, lists of inputs, and outputs that tell what made them."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from helpers import pixels, portrait, save, tree, write_clip

from skinseg import outputs
from skinseg.cli import cli
from skinseg.inference.model import SHIPPED_FOLDER
from skinseg.inference.refiner.pipeline import Refiner


@pytest.fixture(autouse=True)
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.jpg", "b c.jpg"):
        save(tmp_path / "in" / name, portrait())


def test_three_outputs_come_from_one_run_and_equal_three_runs(run, tmp_path, monkeypatch):
    refine, runs = Refiner.refine, []
    monkeypatch.setattr(Refiner, "refine", lambda *given: runs.append(1) or refine(*given))
    said = run("detect", "in/a.jpg", "-o", "out", "--also", "matte", "--also", "parts").stdout
    assert len(runs) == 1
    assert said.split() == ["out/a.png", "out/a.matte.png", "out/a.parts.png"]
    for kind, path in zip(("mask", "matte", "parts"), said.split(), strict=True):
        run("detect", "in/a.jpg", "-o", "one.png", "--output-type", kind)
        assert (tmp_path / path).read_bytes() == (tmp_path / "one.png").read_bytes()


def test_further_outputs_never_share_a_name(run, tmp_path):
    save(tmp_path / "in/a.overlay.jpg", portrait(64, 64))
    lines = run("detect", "in", "-o", "out", "--also", "overlay", "--json").stdout.splitlines()
    paths = [path for line in map(json.loads, lines) for path in (line["output"], *line["also"])]
    assert len(set(paths)) == len(tree(tmp_path / "out")) == 6


def test_skipping_writes_the_outputs_that_are_missing(run, tmp_path):
    run("detect", "in", "-o", "out")
    (tmp_path / "out/a.png").write_bytes(b"corrected")
    run("detect", "in", "-o", "out", "--also", "overlay", "--skip-existing")
    assert (tmp_path / "out/a.png").read_bytes() == b"corrected"
    assert pixels(tmp_path / "out/a.overlay.png").shape == (112, 96, 3)


@pytest.mark.parametrize("place", [(), ("-o", "in/mattes")])
@pytest.mark.parametrize("asked", ["--output-type", "--also"])
def test_a_batch_of_16_bit_mattes_is_not_its_own_next_input(run, tmp_path, place, asked):
    for _ in range(2):
        run("detect", "in", asked, "matte", "--format", "tif", *place)
    mattes = list(map(tifffile.imread, tmp_path.rglob("*.tif")))
    assert [(one.dtype, one.max()) for one in mattes] == [(np.uint16, 65535)] * 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("in --format tif", "Add --output-type matte"),
        ("in/a.jpg -o - --also matte", "one picture"),
        ("in/a.jpg -o m.png --output-type matte --format tif", "End the name in .tif"),
        ("in --also parts --invert", "no opposite"),
        ("", "--files-from"),
    ],
)
def test_wrong_calls(run, call, words):
    assert words in run("detect", *call.split(), status=2).stderr


@pytest.mark.parametrize(
    "data",
    [
        b"in/a.jpg \n in/b c.jpg",
        b"\xef\xbb\xbfin/a.jpg\r\n\r\nin/b c.jpg\r\n",
        b"in/a.jpg\0in/b c.jpg\0",
        "in/a.jpg\r\nin/b c.jpg\r\n".encode("utf-16"),
    ],
)
@pytest.mark.parametrize("source", ["list.txt", "-"])
def test_a_list_of_inputs(tmp_path, data, source):
    (tmp_path / "list.txt").write_bytes(data)
    result = CliRunner().invoke(cli, ["detect", "--files-from", source, "-o", "out"], input=data)
    assert (result.exit_code, sorted(tree(tmp_path / "out"))) == (0, ["a.png", "b c.png"])


def test_a_list_that_is_empty_or_names_a_missing_file(run, tmp_path):
    (listed := tmp_path / "list.txt").write_text("\n")
    assert "list.txt: this list names no" in run("redact", "--files-from", listed, status=1).stderr
    listed.write_text("in/a.jpg\nin/gone.jpg\n")
    said = run("detect", "--files-from", listed, "-o", "out", status=1).stderr
    assert "gone.jpg" in said
    assert "1 written, 0 skipped, 1 failed" in said


@pytest.mark.parametrize(
    ("call", "change"),
    [
        ("detect in", "--part face"),
        ("detect in", "--gamma 2"),
        ("detect in", "--grow 2"),
        ("detect in", f"--model {SHIPPED_FOLDER / 'format-2.json'}"),
        ("redact in", "--hide 0,0,9,9"),
        ("redact a.mp4 b.mp4", "--head"),
        ("video a.mp4 b.mp4", "--no-refine"),
        ("video a.mp4 b.mp4 --png", "--invert"),
    ],
)
def test_skipping_counts_what_was_made_otherwise(run, tmp_path, call, change):
    if "mp4" in call:
        write_clip("a.mp4")
        shutil.copy("a.mp4", "b.mp4")
    run(*(call := [*call.split(), "-o", "out", "--skip-existing"]))
    before = tree(tmp_path / "out")
    assert "Warning" not in run(*call, "--jobs", "1").stderr
    said = run(*call, *change.split()).stderr
    assert "2 skipped outputs were made by another model or settings" in said
    assert tree(tmp_path / "out") == before


def test_the_origin_is_the_models_content_and_not_its_place(run, tmp_path):
    (folder := tmp_path / "secret").mkdir()
    for name in ("default.json", "default.onnx"):
        shutil.copy(SHIPPED_FOLDER / name, folder)
    run("detect", "in/a.jpg", "-o", "x.png", "--model", folder / "default.json")
    run("detect", "in/a.jpg", "-o", "y.png")
    assert outputs.origin_of("x.png") is not None
    assert (tmp_path / "x.png").read_bytes() == (tmp_path / "y.png").read_bytes()
