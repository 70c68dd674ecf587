"""What was public in each release still works."""

import json
import subprocess
import sys

import pytest
from helpers import PROJECT, RELEASED, portrait, save

MODELS = {"format-1": "small.json", "format-2": "default.json", "format-3": "default.json"}


@pytest.fixture(scope="module")
def now():
    command = [sys.executable, "-m", "scripts.release.surface"]
    return json.loads(subprocess.check_output(command, cwd=PROJECT))


@pytest.mark.parametrize("release", MODELS)
def test_every_released_option_and_parameter_is_still_there(now, release):
    then = json.loads((RELEASED / release / "surface.json").read_text())
    assert "skinseg.Detector.__init__(refine): POSITIONAL_OR_KEYWORD at 2" in then["facts"]
    assert "detect --output-type cutout" in then["facts"]
    assert set(then["facts"]) - set(now["facts"]) == set()
    newly_required = set(now["required"]) - set(then["required"])
    assert {one for one in newly_required if one.split()[0] in then["facts"]} == set()


@pytest.mark.slow
@pytest.mark.parametrize("release", MODELS)
def test_a_program_written_for_the_release_runs(release, dataset, tmp_path):
    photo, model = (
        save(tmp_path / "a.jpg", portrait(160, 192)),
        RELEASED / release / MODELS[release],
    )
    (here := tmp_path / "work").mkdir()
    program = RELEASED / release / "program.py"
    subprocess.run([sys.executable, program, photo, dataset, model], cwd=here, check=True)
    kept = "old.json.1.bak" if release == "format-1" else "old.json"  # the first retunes over it
    assert (here / kept).read_bytes() == model.read_bytes()
