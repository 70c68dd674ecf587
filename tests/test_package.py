import ast
import graphlib
import importlib.util
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from helpers import ASTRONAUT, PROJECT, make_dataset, write_clip

LAYERS = {
    "cli": 9,
    "review": 8,
    "batch": 7,
    "training": 6,
    "video": 6,
    "redaction": 5,
    "datasets": 5,
    "effects": 4,
    "inference": 3,
    "outputs": 2,
    "images": 1,
    "density": 1,
}
HEAVY = ("numba", "llvmlite", "scipy", "matplotlib", "dask", "torch", "skinseg.density")
PAGES = [*sorted(PROJECT.glob("*.md")), *sorted(PROJECT.glob("docs/*.md"))]


def imports(root=PROJECT):
    """Each module, and those of ours that it imports in any form, inside functions too."""
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "skinseg").rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        package = ".".join(path.parent.relative_to(root).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names} & paths.keys()
            elif isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                members = (f"{source}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else source for name in members} & {*paths}
    return graph


def upward_imports(root=PROJECT):
    """A module outside the layers, such as `errors`, lies below them all."""

    def layer(module):
        return f"{module}.".split(".")[1]

    return {
        (module, target)
        for module, targets in imports(root).items()
        for target in targets
        if layer(target) in LAYERS.keys() - {layer(module)} and layer(module) != "__main__"
        if LAYERS[layer(target)] >= LAYERS.get(layer(module), 0)
    }


def test_imports_point_one_way():
    assert {path.parent.name for path in PROJECT.glob("skinseg/*/__init__.py")} == LAYERS.keys()
    assert not upward_imports()


@pytest.mark.parametrize(
    "line",
    [
        "from skinseg.batch.run import x",
        "import skinseg.batch.run",
        "import os, skinseg.batch.run as y",
        "from ..batch.run import x",
        "def f():\n    from ..batch import run",
    ],
)
def test_every_form_of_an_upward_import_is_noticed(tmp_path, line):
    for name, text in (("batch/run.py", ""), ("images/a.py", line)):
        (path := tmp_path / "skinseg" / name).parent.mkdir(parents=True)
        path.write_text(text)
    assert upward_imports(tmp_path) == {("skinseg.images.a", "skinseg.batch.run")}


def test_no_imports_form_a_circle():
    graphlib.TopologicalSorter(imports()).prepare()


@pytest.mark.parametrize(
    ("arguments", "more"),
    [
        (["--help"], ["numpy"]),
        (["detect", "a.jpg"], ["PIL"]),
        (["detect", "a.jpg", "--no-refine"], ["PIL", "onnxruntime"]),
    ],
)
def test_light_work_loads_nothing_heavy(tmp_path, arguments, more):
    shutil.copy(ASTRONAUT, tmp_path / "a.jpg")
    command = [sys.executable, "-X", "importtime", "-m", "skinseg", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in loaded
    assert not loaded & {*HEAVY, *more}


def test_the_library_leaves_other_libraries_settings_alone():
    program = f"""
import os, cv2, PIL.Image
def state():
    return cv2.getNumThreads(), PIL.Image.MAX_IMAGE_PIXELS, dict(os.environ)
before = state()
import skinseg
skinseg.detect({str(ASTRONAUT)!r})
assert state() == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_python_reference_is_that_of_the_docstrings():
    from scripts.release.api_reference import PAGE, reference

    remedy = "Run: python -m scripts.release.api_reference"
    assert PAGE.read_text(encoding="utf-8") == reference(), remedy


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_docs_examples_run_and_their_links_lead_somewhere(page, run, tmp_path, monkeypatch):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    shutil.copy(ASTRONAUT, "photo.jpg")
    shutil.copytree(make_dataset(tmp_path / "my-photos") / "images", "photos")
    names = {}
    if "clip.mov" in text:
        write_clip("clip.mov")
        write_clip("clip.mp4")
        for number in (1001, 1002):
            shutil.copy(ASTRONAUT, f"shot.{number}.jpg")
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        # The recipes that need more packages have tests of their own.
        if language == "python" and not re.search("import (datasets|webdataset)", code):
            exec(code, names)
        for line in code.splitlines():
            words = ("--scheduler", "--model large", "train-refiner", "<", "skinseg review")
            needs_more = any(word in line for word in words)
            if line.startswith("skinseg ") and not needs_more:
                run(*shlex.split(line, comments=True)[1:])
