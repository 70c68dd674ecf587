"""Opening a named pipe waits for a writer, so each command runs in a process with a time limit."""

import json
import os
import subprocess

import pytest
from helpers import SKINSEG


@pytest.mark.parametrize("name", ["images/p0.png", "masks/p0.png", "images/p0.jpg"])
def test_a_pipe_in_place_of_a_picture_is_a_fault_like_any_other(dataset, name):
    (dataset / name).with_suffix(".png").unlink()
    for pipe in (name, "labels.json", "annotations.xml", "labelmap.txt"):
        os.mkfifo(dataset / pipe)
    command = [*SKINSEG, "evaluate", dataset, "--no-refine", "--skip-unusable", "--json"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert f"Skipped {dataset / name}: this is not a plain file" in result.stderr
    assert len(json.loads(result.stdout)["photos"]) == 3
