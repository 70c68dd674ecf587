"""The recipe of the shipped networks, and its lists."""

import collections
import csv
import itertools
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from helpers import PROJECT, scene

from scripts.model import cache
from scripts.model.points import read_points
from scripts.model.released import RELEASED_DEFAULT, RELEASED_LARGE, released
from scripts.model.sets import SETS
from scripts.model.shared_data import PHOTO_LIST
from skinseg.inference.faces.search import candidates
from skinseg.inference.model import load_model
from skinseg.inference.runtime import Graph

with PHOTO_LIST.open(newline="", encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))


def test_each_photo_has_one_use_and_points_lie_on_validation_photos():
    uses = {row["photo"]: row["use"] for row in ROWS}
    assert len(uses) == len(ROWS)
    assert set(uses.values()) == {"training", "validation"}
    assert {uses[point.photo.name] for point in read_points()} == {"validation"}


def test_each_photo_has_terms_and_a_set_that_the_table_describes():
    assert all(row["terms"] for row in ROWS)
    assert {row["set"] for row in ROWS} == set(SETS)


def test_a_result_is_made_again_only_when_its_input_or_its_maker_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "WORK", tmp_path)
    calls = itertools.count()

    def result(maker, *inputs):
        return cache.Cache("labels", maker).get(lambda: {"call": next(calls)}, *inputs)["call"]

    asked = [("a", b"photo"), ("a", b"photo"), ("b", b"photo"), ("a", b"other"), ("a", b"photo")]
    assert [result(*one) for one in asked] == [0, 0, 1, 2, 0]


def test_the_list_has_no_test_photo(shared):
    tested = {
        name.strip() for name in (shared / "data/pratheepan-test.txt").read_text().split("\n")
    }
    listed = [shared / "data" / row["photo"] for row in ROWS]
    assert all(path.is_file() for path in listed)
    groups = [path for path in listed if "pratheepan" in path.parts]
    assert {path.parent.name for path in groups} == {"FamilyPhoto"}
    assert not {name for path in groups for name in (path.name, path.stem)} & tested


@pytest.fixture
def build(shared, tmp_path):
    """Build a model for two steps, from one photo of each set on each side of the split."""
    pytest.importorskip("pytorch_optimizer", reason="needs the dev extra")
    pytest.importorskip("deface", reason="needs deface, as docs/development.md installs it")
    seen = collections.Counter()
    with (tmp_path / "photos.csv").open("w", newline="") as file:
        (writer := csv.DictWriter(file, ROWS[0])).writeheader()
        for row in ROWS:
            seen[key := (row["set"], row["use"])] += 1
            writer.writerows([row] * (seen[key] == 1))
    settings = {"SKINSEG_PHOTO_LIST": file.name, "SKINSEG_CHECKPOINTS": str(tmp_path / "work")}

    def run(name):
        command = [sys.executable, "-m", "scripts.model.build", name, "--steps", "2"]
        subprocess.run(
            [*command, "--folder", tmp_path], cwd=PROJECT, env=os.environ | settings, check=True
        )

    return run


@pytest.mark.slow
def test_the_recipe_runs_on_a_few_photos(build, encoder, tmp_path):
    for name, start in (("default", RELEASED_DEFAULT), ("large", RELEASED_LARGE)):
        build(name)
        built = load_model(tmp_path / f"{name}.json").refiner
        assert built.has_parts
        assert built.onnx != released(start).refiner.onnx


@pytest.mark.slow
def test_the_face_recipe_runs_on_a_few_photos(build, tmp_path):
    build("faces")
    graph = Graph((tmp_path / "faces.onnx").read_bytes(), "")
    assert graph.run([np.zeros((1, 64, 96, 3), np.uint8)], 1)[0].shape == (1, 9, 16, 24)


def learnt(network, batch_at, loss, schedule):
    from scripts.model.networks import soap
    from skinseg.training.refiner.loop import train

    list(
        train(
            network, batch_at, loss, schedule, checkpoint=None, fingerprint="", make_optimiser=soap
        )
    )
    return network.eval()


@pytest.mark.slow
def test_the_skin_network_learns_from_random_weights():
    pytest.importorskip("pytorch_optimizer", reason="needs the dev extra")
    import torch

    from skinseg.training.refiner.batches import Batch
    from skinseg.training.refiner.loop import Schedule
    from skinseg.training.refiner.loss import batch_loss
    from skinseg.training.refiner.network import SmallNetwork

    def batch_at(step):
        scenes = zip(*(scene(4 * step + number) for number in range(4)), strict=True)
        rgb, skin = (np.stack(each)[:, 8:40] for each in scenes)
        features = torch.from_numpy(np.pad(rgb / 127.5 - 1, [(0, 0)] * 3 + [(0, 1)])).float()
        skin = torch.from_numpy(skin).float()
        return Batch(rgb, (features.movedim(3, 1),), skin, skin * 0 + 1, 5 * skin, skin.byte())

    def iou(network):
        unseen = batch_at(1000)
        found, truth = network.train()(*unseen.inputs)[:, 0] > 0, unseen.skin[:, ::2, ::2] > 0
        return (found & truth).sum() / (found | truth).sum()

    torch.manual_seed(0)
    assert iou(network := SmallNetwork()) < 0.5
    assert iou(learnt(network, batch_at, batch_loss, Schedule(40, 4e-3, 4e-3))) > 0.8


@pytest.mark.slow
def test_the_face_network_learns_to_find_what_it_is_shown_and_exports_that():
    pytest.importorskip("pytorch_optimizer", reason="needs the dev extra")
    from scripts.model.faces import training
    from scripts.model.faces.boxes import overlaps
    from scripts.model.faces.crops import Scene
    from scripts.model.faces.loss import batch_loss, batch_of
    from scripts.model.faces.network import to_onnx

    def scenes(step):
        made = [scene(4 * step + number) for number in range(4)]
        boxes = [np.array([[*cv2.boundingRect(skin.view("u1")), 0.0]]) for _, skin in made]
        squares = [np.pad(rgb, [(0, 16), (0, 0), (0, 0)], "edge") for rgb, _ in made]
        return [Scene(*pair, np.zeros((0, 4))) for pair in zip(squares, boxes, strict=True)]

    def worst_overlap(network):
        graph = Graph(to_onnx(network, np.stack([one.rgb for one in scenes(0)])), "")
        found = [(candidates(one.rgb, 0.3, 1, graph), one.faces) for one in scenes(1000)]
        return min(overlaps(*pair).max(initial=0) for pair in found)

    assert worst_overlap(network := training.untrained()) == 0
    schedule = training.SCHEDULE._replace(steps=80, decoder_rate=4e-3)
    assert (
        worst_overlap(learnt(network, lambda step: batch_of(scenes(step)), batch_loss, schedule))
        > 0.6
    )
