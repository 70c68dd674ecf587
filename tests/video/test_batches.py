"""Clips as jobs of a batch: skipping, several at once, and on a cluster."""

import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import save, tree

from skinseg.inference.engine import Engine


@pytest.fixture
def clips(make_clip, frames):
    Path("in").mkdir()
    make_clip("in/a.mkv"), make_clip("in/b.mkv", frames[::-1])
    for number in (7, 8):
        save(Path(f"shots/s.{number}.png"), frames[number - 7])
    return "video", "in", "shots", "--no-refine"


def test_jobs_and_a_cluster_write_the_same_pictures(run, clips, cluster):
    run(*clips, "--png", "-o", "one")
    run(*clips, "--png", "-o", "jobs", "--jobs", "2")
    run(*clips, "--png", "-o", "remote", "--scheduler", cluster.scheduler_address)
    assert len(tree(Path("one"))) == 14
    assert tree(Path("one")) == tree(Path("jobs")) == tree(Path("remote"))


@pytest.mark.parametrize(("flags", "lost"), [((), "b.mask.mkv"), (("--png",), "b.mask/000005.png")])
def test_finished_clips_are_skipped(run, clips, flags, lost):
    run(*clips, *flags, "-o", "out")
    Path("out", lost).unlink()
    lines = run(*clips, *flags, "-o", "out", "--skip-existing", "--json").stdout.splitlines()
    assert ["skipped" in json.loads(line) for line in lines] == [True, False, True]
    assert Path("out", lost).exists()


def test_ctrl_c_stops_the_clips_of_other_threads(run, make_clip, monkeypatch, here):
    make_clip("a.mkv", np.zeros((1, 16, 16, 3), np.uint8))
    shutil.copy(make_clip("b.mkv", np.zeros((400, 32, 16, 3), np.uint8)), "c.mkv")
    analyse, started, seen = Engine.analyse, threading.Event(), []

    def slowly(engine, photo, *more):
        if len(photo.rgb) == 16:
            started.wait(60)
            raise KeyboardInterrupt
        started.set()
        seen.append(threading.Event().wait(0.02))
        return analyse(engine, photo, *more)

    monkeypatch.setattr(Engine, "analyse", slowly)
    run("video", ".", "--no-refine", "--no-steady", "--jobs", "2", status=130)
    assert 0 < len(seen) < 400
    assert sorted(tree(here)) == ["a.mkv", "b.mkv", "c.mkv"]


def test_a_pattern_that_matches_nothing_is_reported_under_its_own_name(run):
    for command in ("video", "detect"):
        assert json.loads(run(command, "a: b*", "--json", status=1).stdout)["input"] == "a: b*"
