"""SIGTERM cleans up as Ctrl-C does, and then ends the process by that signal."""

import atexit
import contextlib
import os
import signal
from collections.abc import Iterator
from typing import NoReturn

_CLEAN_UP_SECONDS = 10


@contextlib.contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """For the whole of a process's work. A SIGTERM that the parent set to be ignored stays so."""
    if signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    terminated = False

    def interrupt(*_: object) -> None:
        nonlocal terminated
        if terminated:  # `timeout` sends it twice, and the second must not cut the clean-up short
            return
        terminated = True
        signal.signal(signal.SIGALRM, _end)
        signal.alarm(_CLEAN_UP_SECONDS)
        raise KeyboardInterrupt

    @atexit.register  # so it runs after threads have ended, and after later exit handlers
    def end_if_terminated() -> None:
        if terminated:
            _end()

    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        if not terminated:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _end(*_: object) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)
    os._exit(128 + signal.SIGTERM)  # a container's first process is immune to the signal
