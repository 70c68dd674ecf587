"""The rule for writes: first the module, then every command that writes."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from helpers import SKINSEG, make_dataset, pixels, portrait, save, scene, tree
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, PngImagePlugin
from review.serving import serving

from skinseg import SkinsegError, SkinsegWarning, outputs
from skinseg.cli import cli
from skinseg.inference.model import load_model
from skinseg.inference.rule import tables
from skinseg.inference.saving import save_model
from skinseg.outputs.png import encode_png

GREY = np.arange(48, dtype=np.uint8).reshape(6, 8)
SAMPLES = {
    "png": encode_png(GREY),
    "jpg": cv2.imencode(".jpg", GREY)[1].tobytes(),
    "json": b'{\n "a": 1\n}\n',
    "svg": b'<?xml version="1.0"?>\n<svg/>\n',
    "pdf": b"%PDF-1.4\n%%EOF\n",
    "mkv": b"\x1a\x45\xdf\xa3\x80",
    "mp4": b"\0\0\0\x0cftypisom",
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (folder := tmp_path / "here").mkdir()
    monkeypatch.chdir(folder)
    return folder


def write_clip(path, codec, count):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 10, (96, 112))
    for _ in range(count):
        writer.write(portrait())
    writer.release()


def keeps_attributes(folder):
    try:
        os.setxattr(folder, "user.test", b"")
    except (AttributeError, OSError):
        return False
    return True


@given(st.sampled_from(list(SAMPLES)), st.data())
def test_any_cut_or_change_breaks_the_seal(kind, data):
    whole = outputs.sealed(SAMPLES[kind])
    at = data.draw(st.integers(0, len(whole) - 1))
    changed = bytes([whole[at] ^ data.draw(st.integers(1, 255))])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        for version in (whole, whole[:at], whole[:at] + changed + whole[at + 1 :], whole + b"\n"):
            path.write_bytes(version)
            assert outputs.is_unchanged(path) == (version is whole)


def test_sealed_files_read_as_before():
    for kind in ("png", "jpg"):
        plain, sealed = SAMPLES[kind], outputs.sealed(SAMPLES[kind])
        expected = pixels(io.BytesIO(plain))
        np.testing.assert_array_equal(pixels(io.BytesIO(sealed)), expected)
        np.testing.assert_array_equal(cv2.imdecode(np.frombuffer(sealed, np.uint8), 0), expected)
    assert json.loads(outputs.sealed(SAMPLES["json"]))["a"] == 1
    assert ElementTree.fromstring(outputs.sealed(SAMPLES["svg"])).tag == "svg"


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "FFV1"), ("a.mp4", "mp4v"), ("a.mov", "mp4v")]
)
def test_a_streamed_video_is_sealed_and_still_plays(name, codec):
    for count in (2, 5):
        with outputs.writing(name) as temporary:
            write_clip(temporary, codec, count)
    assert os.listdir() == [name]
    reader = cv2.VideoCapture(name)
    assert [reader.read()[0] for _ in range(6)] == [True] * 5 + [False]
    copy = Path("copy")  # without attributes
    copy.write_bytes(Path(name).read_bytes())
    assert outputs.is_unchanged(copy)


def test_a_stream_that_fails_leaves_the_old_file(here):
    def stop_halfway():
        with outputs.writing("a.csv") as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    Path("a.csv").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        stop_halfway()
    assert tree(here) == {"a.csv": b"old"}


def test_a_sweep_takes_only_abandoned_partial_files(here):
    kept = [".skinseg-notes.partial", "a.partial"]
    for name in [*kept, ".skinseg-0a.partial", ".skinseg-0b.stream.mkv"]:
        Path(name).write_bytes(b"x")
        os.utime(name, (0, 0))
    with outputs.writing("live.csv") as temporary:
        temporary.write_text("row")
        outputs.remove_abandoned(here)
    assert sorted(os.listdir()) == [*kept, "live.csv"]


def test_a_table_is_known_by_its_attribute(here):
    if not keeps_attributes(here):
        pytest.skip("this file system has no extended attributes")
    outputs.write("a.csv", b"1")
    outputs.write("a.csv", b"2")
    Path("a.csv").write_bytes(b"edited")  # the attribute stays
    with pytest.warns(SkinsegWarning):
        outputs.write("a.csv", b"3")
    assert tree(here) == {"a.csv": b"3", "a.csv.1.bak": b"edited"}


@pytest.mark.parametrize("name", ["a.png", "é" * 125 + ".png"], ids=["short", "longest"])
def test_no_backup_replaces_another(here, name):
    said = []
    for version in (b"first", b"second"):
        Path(name).write_bytes(version)
        outputs.write(name, SAMPLES["png"], warn=said.append)
    backups = {key: data for key, data in tree(here).items() if outputs.is_backup(key)}
    assert [backups[key] for key in sorted(backups)] == [b"first", b"second"]
    assert all(key in message for key, message in zip(sorted(backups), said, strict=True))


def test_a_persons_work_is_never_a_draft(here):
    first, second = encode_png(GREY), encode_png(GREY + 1)
    outputs.write("a.png", first)
    assert outputs.is_draft("a.png")
    outputs.write("a.png", first, seal=None)
    outputs.write("a.png", second, seal=None, replaces=hashlib.sha256(first).hexdigest())
    assert not outputs.is_draft("a.png")
    assert tree(here) == {"a.png": second}
    outputs.write("a.errors.png", first)
    outputs.write("figure.png", cv2.imencode(".png", GREY)[1].tobytes())
    assert not any(map(outputs.is_draft, ["a.errors.png", "figure.png", "absent.png"]))


def test_only_a_named_link_is_followed(here):
    Path("target").write_bytes(b"theirs")
    for name in ("chosen", "named"):
        os.symlink("target", name)
    with pytest.warns(SkinsegWarning):
        outputs.write("chosen", b"one")
    assert os.readlink("chosen.1.bak") == "target"
    assert Path("target").read_bytes() == b"theirs"
    with pytest.warns(SkinsegWarning):
        outputs.write("named", b"two", named=True)
    assert os.readlink("named") == "target"
    assert (tree(here)["target"], tree(here)["target.1.bak"]) == (b"two", b"theirs")


def test_a_folder_is_not_moved():
    os.mkdir("a.png")
    with pytest.raises(SkinsegError, match=r"a\.png: cannot write"):
        outputs.write("a.png", b"new")
    assert os.listdir() == ["a.png"]


def test_a_network_is_ours_only_while_our_model_holds_its_hash(here):
    def saved(onnx):
        model = load_model()
        save_model(replace(model, refiner=replace(model.refiner, onnx=onnx)), here / "m.json")
        return {name: data for name, data in tree(here).items() if name != "m.json"}

    saved(b"one")
    assert saved(b"two") == {"m.onnx": b"two"}
    Path("m.onnx").write_bytes(b"theirs")
    with pytest.warns(SkinsegWarning):
        assert saved(b"three") == {"m.onnx": b"three", "m.onnx.1.bak": b"theirs"}


def test_the_cache_prunes_only_its_own_tables(here, monkeypatch):
    monkeypatch.setenv("SKINSEG_CACHE", str(here))
    model = replace(load_model(), gamma=1.25)
    tables.decisions(model)
    (name,) = os.listdir()
    theirs = [name, "sales-2020.table", f"densities-{'ab' * 12}.table"]
    files = {key: f"{key} is theirs".encode() for key in theirs}
    files |= {f"decisions-{number:024x}.table": number.to_bytes(12) for number in range(70)}
    for age, (key, data) in enumerate(files.items()):
        Path(key).write_bytes(data)
        os.utime(key, (age, age))
    with pytest.warns(SkinsegWarning):
        tables.decisions(model)
    assert {files[key] for key in theirs} <= set(tree(here).values())
    assert len(os.listdir()) == 64 + len(theirs)


FIT = "--pixels 100 --eta-skin-grid 1 --eta-non-skin-grid 1"
CALLS = [
    "detect set/images/p0.png",
    "detect set/images/p0.png -o one.png",
    "detect set/images -o out --coco coco.json",
    "detect set/images --output-type overlay",
    "detect set/images -o out --output-type cutout",
    "detect set/images -o out --output-type probability",
    "evaluate set --csv scores.csv --errors errors",
    "plot -o model.png",
    "plot -o model.svg",
    "plot -o model.pdf",
    "redact set/images",
    "review set/images --masks accepted",
    "train set -o mine.json --pixels 100",
    f"tune set -o mine.json --csv grid.csv --plot grid.jpg {FIT}",
    "tune set -o mine.json --retune",
    "train-refiner set -o mine.json --steps 1",
    "video clip.mkv",
    "video clip.mkv -o out.mkv --trace trace.csv",
    "video clip.mkv --output-type overlay",
    "video clip.mkv --png",
]


def test_every_command_that_writes_is_tried():
    assert {call.split()[0] for call in CALLS} == set(cli.commands) - {"info"}


def marked_png(array):
    """As an editor that keeps text chunks would save it, or a release without seals."""
    text, buffer = PngImagePlugin.PngInfo(), io.BytesIO()
    text.add_text("Software", "skinseg")
    Image.fromarray(array).save(buffer, "png", pnginfo=text)
    return buffer.getvalue()


def somebodys_files(ours, number):
    """Distinct files that could stand where we wrote `ours`."""
    grey = np.full((4, number + 1), 255, np.uint8)
    yield ours[: len(ours) // 2] + b"%d" % number + ours[len(ours) // 2 :]
    yield marked_png(grey)
    yield cv2.imencode(".png", grey)[1].tobytes()
    yield b"notes %d" % number


def perform(run, call):
    """Return what it warns of. On the review page, that takes a person who accepts masks."""
    if not call.startswith("review"):
        return run(*call.split()).stderr
    with serving(*call.split()[1:]) as server:
        for name in ("p0.png", "p1.png"):
            server.accept(name, scene(7)[1], seen=server.open(name)[0]["saved"] or "")
    return server.stderr


@pytest.mark.parametrize("call", CALLS)
def test_somebodys_file_at_every_path_survives(run, here, call):
    if "train-refiner" in call:
        pytest.importorskip("torch")
    if call.startswith("video"):
        write_clip("clip.mkv", "FFV1", 2)
    inputs = tree(make_dataset(here / "set").parent)
    perform(run, call)
    written = {name: data for name, data in tree(here).items() if name not in inputs}
    assert written
    if call.startswith("review"):  # a person's work, which no later run may take for ours
        assert not any(map(outputs.is_unchanged, written))
    elif keeps_attributes(here):
        assert all(outputs.is_unchanged(name) for name in written if not name.endswith(".onnx"))
    assert "kept as" not in perform(run, call)
    assert tree(here).keys() == inputs.keys() | written.keys()
    planted = {f"{name}.1.bak": f"an older {name}".encode() for name in written}
    for name, data in planted.items():
        Path(name).write_bytes(data)
    precious = set(planted.values())
    versions = (somebodys_files(data, number) for number, data in enumerate(written.values()))
    for files in zip(*versions, strict=True):
        for name, data in zip(written, files, strict=True):
            Path(name).write_bytes(data)
        precious.update(files)
        said = perform(run, call)
        after = tree(here)
        assert precious <= set(after.values())
        assert inputs.items() <= after.items()
        assert said.count("kept as") == len(written)
        assert {name for name in after if not outputs.is_backup(name)} == {*inputs, *written}


def test_colour_pictures_at_every_name_that_detect_tries_survive(run, here):
    save(here / "in/a.jpg", portrait())
    names = ["in/a.mask.png", "out/a.png", "out/a.mask.png", "out/a.jpg.png", "out/a.jpg.mask.png"]
    for number, name in enumerate(names):
        save(here / name, portrait(20 + number))
    before = tree(here)
    run("detect", "in")
    run("detect", "in", "-o", "out")
    assert set(before.values()) < set(tree(here).values())


def test_later_runs_ignore_backups(run, here):
    painted = tree(make_dataset(here) / "masks")
    run("detect", "images", "-o", "masks")
    assert {name: Path(f"masks/{name}.1.bak").read_bytes() for name in painted} == painted
    shutil.copy("images/p0.png", "images/p0.png.1.bak")
    for arguments in (["images"], ["images/*"], sorted(Path("images").iterdir())):
        assert "4 written, 0 skipped, 0 failed" in run("detect", *arguments, "-o", "out").stderr
    for name in painted:
        shutil.copy(f"masks/{name}.1.bak", f"masks/{name}")
    assert len(json.loads(run("evaluate", ".", "--json").stdout)["photos"]) == 4


@pytest.mark.parametrize(
    "call",
    [
        "detect set/masks/p0.png -o alias.png",
        "detect set/images --model m.json --coco m.json",
        "detect set/images --model m.json --coco m.onnx",
        "detect nameless --coco nameless",
        "evaluate set --split list.txt --csv list.txt",
        "evaluate set --split list.txt --csv link.csv",
        "evaluate set --model m.json --csv m.json",
        "evaluate set --model m.json --csv m.onnx",
        "evaluate set --csv e/p0.png.errors.png --errors e",
        "plot -o set/images/p0.png --dataset set",
        "plot model.svg -o model.svg",
        "train set --split list.txt -o list.txt",
        "tune set -o new.json --plot set/../set/masks/p1.png",
        "tune set -o new.json --plot alias.png",
        "tune set -o new.json --validation-split list.txt --csv list.txt",
        "tune set -o new.json --retune --model m.json --csv m.json",
        "tune set -o new.json --retune --csv new.onnx",
    ],
)
def test_no_command_replaces_its_own_input(run, here, call):
    make_dataset(here / "set")
    save_model(load_model(), here / "m.json")
    shutil.copy("m.json", "model.svg")
    shutil.copy("set/images/p0.png", "nameless")
    Path("list.txt").write_text("p0\np1\n")
    os.symlink("list.txt", "link.csv")
    os.link("set/masks/p0.png", "alias.png")
    before = tree(here)
    run(*call.split(), status=2)
    assert tree(here) == before


def test_a_photo_that_a_folder_links_to_is_an_input(run, here):
    save(here / "out/a.png", portrait()[..., 0])
    os.mkdir("in")
    os.symlink("../out/a.png", "in/a.png")
    before = tree(here)
    run("detect", "in", "-o", "out")
    assert before.items() < tree(here).items()


@pytest.mark.parametrize(
    ("call", "start"),
    [
        ("evaluate set --csv out.csv", b"name,"),
        ("detect set/images --coco out.json", b"{"),
        ("tune set --retune -o m.json --plot out.png", b"\x89PNG"),
    ],
)
def test_links_and_pipes_stay_what_they_are(run, here, call, start):
    make_dataset(here / "set")
    path = Path(call.split()[-1])
    path.symlink_to("elsewhere")
    run(*call.split())
    assert path.is_symlink()
    assert Path("elsewhere").read_bytes().startswith(start)
    path.unlink()
    os.mkfifo(path)
    with (
        open("received", "wb") as received,
        subprocess.Popen(["cat", path], stdout=received) as cat,
    ):
        try:
            run(*call.split())
            assert path.is_fifo()
            cat.wait(60)
        finally:
            cat.kill()
    assert Path("received").read_bytes() == Path("elsewhere").read_bytes()


def test_a_table_can_share_a_redirected_standard_output(here):
    make_dataset(here / "set")
    with open("log", "wb") as log:
        subprocess.run(
            [*SKINSEG, "evaluate", "set", "--csv", "/dev/stdout"], stdout=log, check=True
        )
    assert Path("log").read_text().startswith("name,")
    assert "pooled" in Path("log").read_text()


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_names_that_differ_by_case_are_one_output_where_disks_ignore_it(
    tmp_path, monkeypatch, platform
):
    paths = [tmp_path / "É.png", tmp_path / "e\u0301.PNG"]
    monkeypatch.setattr("sys.platform", "linux")
    outputs.check(paths)
    monkeypatch.setattr("sys.platform", platform)
    with pytest.raises(SkinsegError, match="two outputs have this path"):
        outputs.check(paths)
