import ntpath
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skinseg.batch.naming import Naming
from skinseg.batch.plan import Plan
from skinseg.batch.task import BatchOptions
from skinseg.images import roots
from skinseg.outputs.png import encode_png

names = st.builds(
    "{}{}{}".format,
    st.sampled_from(["", "a/", "b/", "A/", "a/b/", "b/b/"]),
    st.sampled_from(["x", "X", "x.jpg", "x.png", "x.1", "x.2", "x.mask", "\u00e9", "e\u0301"]),
    st.sampled_from([".jpg", ".JPG", ".png"]),
)
OURS = encode_png(np.zeros((1, 1), np.uint8))


def planned(arguments, destination):
    return list(Plan(BatchOptions(arguments, destination, False, None, None, 1), Naming("mask")))


def create(root, files):
    for name in files:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(b"photo")


@settings(max_examples=300)
@given(st.sets(names, min_size=1, max_size=10), st.sampled_from([None, "", "a", "out"]), st.data())
def test_outputs_are_distinct_spare_inputs_and_stay_the_same(files, destination, data):
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        create(root, files)
        choices = sorted(files | {os.path.dirname(name) for name in files})
        chosen = data.draw(st.lists(st.sampled_from(choices), min_size=1, max_size=5))
        arguments = [str(root / name) for name in chosen]
        target = None if destination is None else str(root / destination)
        tasks = planned(arguments, target)
        inputs = {os.path.normpath(task.input) for task in tasks}
        outputs = {os.path.normpath(task.output) for task in tasks}
        wanted = {
            str(root / name)
            for name in files
            if any((root / name).is_relative_to(argument) for argument in arguments)
        }
        assert {path for path in wanted if not path.endswith(".mask.png")} <= inputs <= wanted
        assert len(inputs) == len(outputs) == len(tasks)
        assert not inputs & outputs
        for task in tasks:
            Path(task.output).parent.mkdir(parents=True, exist_ok=True)
            Path(task.output).write_bytes(OURS)
        assert sorted(planned(arguments, target)) == sorted(tasks)


@pytest.mark.parametrize(
    ("arguments", "destination", "expected"),
    [
        (["a/x.jpg"], None, {"a/x.mask.png"}),
        (["a/x.jpg", "b/y.jpg"], "out", {"out/x.png", "out/y.png"}),
        (["a/x.jpg", "b/x.jpg"], "out", {"out/a/x.png", "out/b/x.png"}),
        (["a"], "out", {"out/x.png", "out/s/IMG.1.png", "out/s/IMG.2.png"}),
        (["b/x.*"], "out", {"out/x.jpg.png", "out/x.png.png"}),
        (["b/x.png"], "b", {"b/x.mask.png"}),
        (["**/s/*.JPG"], "out", {"out/IMG.1.png", "out/IMG.2.png"}),
    ],
)
def test_known_names(tmp_path, monkeypatch, arguments, destination, expected):
    create(tmp_path, ["a/x.jpg", "a/s/IMG.1.JPG", "a/s/IMG.2.JPG", "b/x.jpg", "b/x.png", "b/y.jpg"])
    create(tmp_path, ["a/._x.jpg", "a/Thumbs.db", "a/notes.txt", "a/__MACOSX/z.JPG"])
    (tmp_path / "a/latest").symlink_to("s")
    monkeypatch.chdir(tmp_path)
    assert {task.output for task in planned(arguments, destination)} == expected


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (
            "Trip [2024]/*.jpg",
            ["Trip [2024]/a1.jpg", "Trip [2024]/a2.jpg", "Trip [2024]/b [1].jpg"],
        ),
        ("Trip [2024]/a[13].jpg", ["Trip [2024]/a1.jpg"]),
        ("*/b [1].*", ["Trip [2024]/b [1].jpg"]),
        ("Trip [[]2024]/a2.jpg", ["Trip [2024]/a2.jpg"]),
        ("Trip [23]/*.jpg", ["Trip 2/c.jpg"]),
        ("**/[raw]/*.jpg", ["x/y/[raw]/d.jpg"]),
        ("**/[raw]", ["x/y/[raw]/d.jpg"]),
        ("[z]*", []),
    ],
)
@pytest.mark.parametrize("absolute", [False, True])
def test_brackets_are_names_first_and_choices_next(
    tmp_path, monkeypatch, pattern, expected, absolute
):
    root = tmp_path / "[home]"
    create(root, ["Trip [2024]/a1.jpg", "Trip [2024]/a2.jpg", "Trip [2024]/b [1].jpg"])
    create(root, ["Trip 2/c.jpg", "x/y/[raw]/d.jpg", "x/a/e.jpg"])
    monkeypatch.chdir(root)
    start = f"{root}/" if absolute else ""
    found = [task.input for task in planned([start + pattern], None)]
    assert sorted(found) == [start + name for name in expected]


@pytest.mark.parametrize(
    ("folders", "expected"),
    [
        ([r"C:\me\a", r"c:\me\b"], ["a", "b"]),
        ([r"C:\photos", r"D:\photos", "E:\\"], [r"C\photos", r"D\photos", "E"]),
        ([r"\\nas\home\x", r"\\?\C:\x"], [r"nas\home\x", r"C\x"]),
    ],
)
def test_inputs_on_several_windows_drives_stay_apart(monkeypatch, folders, expected):
    monkeypatch.setattr(roots, "os", SimpleNamespace(path=ntpath))
    parent = roots.common_parent(folders)
    assert [roots.below(folder, parent) for folder in folders] == expected
