"""Where `skinseg video` writes, and the rule on what it may replace."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import PROJECT, SKINSEG, terminate_at, tree

from skinseg import outputs
from skinseg.inference.engine import Engine

PLAIN = "--no-refine", "--no-steady"
KINDS = ["", "--output-type overlay", "--output-type cutout", "--png", "-o x.mkv --trace t.csv"]


@pytest.mark.parametrize("flags", KINDS)
def test_our_outputs_are_replaced_and_anybody_elses_kept(run, make_clip, here, flags):
    call = "video", make_clip("a.mkv"), *PLAIN, *flags.split()
    run(*call)
    written = tree(here).keys() - {"a.mkv"}
    assert all(outputs.is_unchanged(name) for name in written - {"t.csv"})
    assert not run(*call).stderr
    assert tree(here).keys() == written | {"a.mkv"}
    edited = {name: b"edited" + Path(name).read_bytes() for name in written}
    for name, data in edited.items():
        Path(name).write_bytes(data)
    said = run(*call).stderr
    for name, data in edited.items():
        assert Path(f"{name}.1.bak").read_bytes() == data
        assert f"kept as {Path(name)}.1.bak" in said


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o a.mkv", "is an input"),
        ("-o link.mkv", "is an input"),
        ("--trace a.mkv", "name of a clip"),
        ("--model mine.json --trace mine.json", "is an input"),
        ("-o a.avi", "End the name in .mkv or .mov or .mp4"),
        ("-o x.mkv --container mov", "End the name in .mov"),
        ("--output-type cutout --container mp4", "Set --container to mov or mkv"),
        ("--png --container mov", "--png writes pictures"),
        ("--region 0,0,9,9", "--region limits the trace only"),
        ("--trace t.csv --region 0,0,9", "left, top, width and height"),
        ("--trace t.csv --region 0,0,9,0", "left, top, width and height"),
        ("--frame-rate 24", "is for numbered frames"),
        ("--frame-rate 0", "is not a rate"),
        ("-o x.mkv --png", "Give -o a folder"),
        ("b.mkv -o x.mkv", "one clip only"),
        ("b.mkv --trace t.csv", "one clip only"),
        ("-o -", "standard output"),
        ("--output-type probability --grow 2", "Clean-up options"),
    ],
)
def test_wrong_calls_are_refused_before_any_work(run, make_clip, here, flags, cause):
    shutil.copy(make_clip("a.mkv"), "b.mkv")
    os.link("a.mkv", "link.mkv")
    shutil.copy(PROJECT / "models" / "default.json", "mine.json")
    before = tree(here)
    assert cause in run("video", "a.mkv", *flags.split(), *PLAIN, status=2).stderr
    assert tree(here) == before


def test_every_clip_gets_a_name_of_its_own_and_no_output_is_read(run, make_clip, frames, here):
    for name in ("in/a.mkv", "in/a.mp4", "in/deep/b.mkv", "other/a.mkv"):
        Path(name).parent.mkdir(exist_ok=True)
        make_clip(name, frames[:1])

    def written(*arguments):
        lines = run("video", *arguments, *PLAIN).stdout.splitlines()
        return {Path(line).as_posix() for line in lines}

    names = {"a.mkv.mask.mkv", "a.mp4.mask.mkv", "deep/b.mask.mkv"}
    for _ in range(2):
        assert written("in") == {f"in/{name}" for name in names}
        assert written(*Path("other").iterdir()) == written("other/*") == {"other/a.mask.mkv"}
    assert written("in", "-o", "out") == {f"out/{name}" for name in names}
    assert written("in/a.mkv", "other/a.mkv", "-o", "out") == {
        "out/in/a.mask.mkv",
        "out/other/a.mask.mkv",
    }
    theirs = Path(make_clip("other/a.mask.mkv", frames[:2])).read_bytes()
    assert "other/a.mkv.mask.mkv" in written("other/a.mkv", "other/a.mask.mkv")
    assert Path("other/a.mask.mkv").read_bytes() == theirs


def test_pngs_left_from_a_longer_clip_are_pointed_out(run, make_clip, frames):
    run("video", make_clip("a.mkv"), "--png", *PLAIN)
    said = run("video", make_clip("a.mkv", frames[:2]), "--png", *PLAIN).stderr
    assert "000002.png and any after it are left from a longer clip" in said


@pytest.mark.parametrize("kind", ["mask", "overlay"])
def test_ctrl_c_leaves_the_earlier_results(run, make_clip, here, monkeypatch, kind):
    call = "video", make_clip("a.mkv"), "--trace", "t.csv", "--output-type", kind, *PLAIN
    run(*call)
    before, analyse, frames_left = tree(here), Engine.analyse, [1, 1, 1]

    def interrupted(*arguments):
        if not frames_left:
            raise KeyboardInterrupt
        frames_left.pop()
        return analyse(*arguments)

    monkeypatch.setattr(Engine, "analyse", interrupted)
    run(*call, status=130)
    assert tree(here) == before


def test_sigterm_leaves_no_part_of_a_clip(make_clip, here):
    clip, before = make_clip("a.mkv"), tree(here)
    terminate_at(
        "skinseg.video.movie.MovieWriter.finish", "video", clip, "--trace", "t.csv", *PLAIN
    )
    assert tree(here) == before


@pytest.mark.parametrize(("kind", "count"), [("mask", 12), ("overlay", 12), ("cutout", 60)])
def test_a_full_disk_names_the_output_and_leaves_nothing(make_clip, kind, count):
    resource = pytest.importorskip("resource")
    make_clip("a.mkv", np.random.default_rng(0).integers(256, size=(count, 96, 96, 3), dtype="u1"))
    result = subprocess.run(
        [*SKINSEG, "video", "a.mkv", "--output-type", kind, "--trace", "t.csv", *PLAIN],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"Error: a.{kind}.")
    assert "cannot write it" in line
    assert os.listdir() == ["a.mkv"]


@pytest.mark.skipif(os.name == "nt", reason="needs /dev/stdout and a terminal")
def test_a_trace_can_be_piped_while_a_terminal_shows_progress(make_clip):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    call = [*SKINSEG, "video", make_clip("a.mkv"), "--trace", "/dev/stdout", *PLAIN]
    environment = os.environ | {"TQDM_MININTERVAL": "0"}
    lines = subprocess.check_output(call, stderr=terminal, env=environment).splitlines()
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert [line.count(b",") for line in lines] == [5] * 7
    assert b"3/6" in shown


def test_without_the_extra_the_error_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    assert 'pip install ".[video]"' in run("video", "a.mp4", status=1).stderr
