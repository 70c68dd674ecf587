import signal
import subprocess
import sys

import pytest
from helpers import ASTRONAUT, default_signals, terminate_at, tree

PROGRAM = """
import os, signal, time
from skinseg.cli import termination

{setting}
with termination.sigterm_as_interrupt():
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        {clean_up}
        print("cleaned", flush=True)
"""


def test_a_file_that_was_being_written_is_removed(tmp_path):
    (tmp_path / "astronaut.png").write_bytes(b"old")
    terminate_at("skinseg.outputs.seals.seal_file", "detect", ASTRONAUT, "-o", tmp_path)
    assert tree(tmp_path) == {"astronaut.png": b"old"}


@pytest.mark.parametrize(
    ("setting", "clean_up", "status", "said"),
    [
        ("", "signal.raise_signal(signal.SIGTERM)", -signal.SIGTERM, b"cleaned\n"),
        ("termination._CLEAN_UP_SECONDS = 1", "time.sleep(30)", -signal.SIGTERM, b""),
        ("signal.signal(signal.SIGTERM, signal.SIG_IGN)", "", 0, b""),
    ],
    ids=["a second one waits", "a stuck clean-up is given up", "an ignored one stays so"],
)
def test_sigterm(setting, clean_up, status, said):
    command = [sys.executable, "-c", PROGRAM.format(setting=setting, clean_up=clean_up)]
    result = subprocess.run(command, capture_output=True, preexec_fn=default_signals)
    assert (result.returncode, result.stdout, result.stderr) == (status, said, b"")
