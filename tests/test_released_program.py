"""What was public in the release at c6ec44c still works."""

import json
import subprocess
import sys
from importlib.metadata import version

import pytest
from helpers import PROJECT, portrait, save

# Prints each public name, with what a caller may rely on.
SURFACE = """
import inspect, json, sys
import skinseg, skinseg.density
from skinseg.cli import cli

assert skinseg.__file__.startswith(sys.argv[1])
facts, needed = [], []

def function(name, value):
    facts.append(name)
    if inspect.isfunction(value):
        for position, one in enumerate(inspect.signature(value).parameters.values()):
            place = position if one.kind < one.KEYWORD_ONLY else None
            facts.append(f"{name}({one.name}): {one.kind.name} at {place}")
            if one.default is not one.empty:
                facts.append(f"{name}({one.name}={one.default!r})")
            elif one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
                needed.append((name, one.name))

for module in (skinseg, skinseg.density):
    for name in module.__all__:
        function(path := f"{module.__name__}.{name}", value := getattr(module, name))
        for member, method in inspect.getmembers(value) if inspect.isclass(value) else ():
            if member == "__init__" or not member.startswith("_"):
                function(f"{path}.{member}", method)

for name, command in cli.commands.items():
    facts.append(name)
    for one in command.params:
        is_flag = getattr(one, "is_flag", False)
        for flag in one.opts + one.secondary_opts:
            facts.append(f"{name} {flag}: {is_flag=}, {one.nargs=}, {one.multiple=}")
            facts += [f"{name} {flag} {choice}" for choice in getattr(one.type, "choices", ())]
        if one.required:
            needed.append((name, one.opts[0]))

print(json.dumps([facts, needed]))
"""


def surface(project):
    command = [sys.executable, "-c", SURFACE, project]
    facts, needed = json.loads(subprocess.check_output(command, cwd=project))
    return set(facts), set(map(tuple, needed))


@pytest.mark.skipif(
    tuple(map(int, version("click").split(".")[:2])) < (8, 4),
    reason="the release itself crashes with this click",
)
def test_every_released_option_and_parameter_is_still_there(released):
    (then, needed_then), (now, needed_now) = surface(released), surface(PROJECT)
    assert "skinseg.Detector.__init__(refine): POSITIONAL_OR_KEYWORD at 2" in then
    assert "detect --output-type cutout" in then
    assert then - now == set()
    assert {(name, one) for name, one in needed_now - needed_then if name in then} == set()


@pytest.mark.slow
def test_a_program_written_for_the_release_runs(released, dataset, tmp_path):
    photo, model = save(tmp_path / "a.jpg", portrait(160, 192)), released / "models/default.json"
    (here := tmp_path / "work").mkdir()
    program = PROJECT / "tests/released_program.py"
    subprocess.run([sys.executable, program, photo, dataset, model], cwd=here, check=True)
    assert (here / "old.json.1.bak").read_bytes() == model.read_bytes()  # retuned over itself
