"""Keeping OpenCV and ONNX Runtime usable in forked workers.

A child that inherits their idle threads waits for them for ever. So the threads are stopped for
the moment of the fork, and each side starts its own when it needs them.
"""

import functools
import os
import threading
import weakref
from typing import Protocol

import cv2


class _OwnsThreads(Protocol):
    def release_threads(self) -> None: ...


no_forks = threading.Lock()  # a fork waits for whoever holds it
_owners: weakref.WeakSet[_OwnsThreads] = weakref.WeakSet()


def release_before_forks(owner: _OwnsThreads) -> None:
    """Call it while holding `no_forks`."""
    _owners.add(owner)


@functools.cache
def guard_forks() -> None:
    counts = []

    def stop() -> None:
        no_forks.acquire()
        for owner in _owners:
            owner.release_threads()
        counts.append(cv2.getNumThreads())
        cv2.setNumThreads(1)

    def restore() -> None:
        cv2.setNumThreads(counts.pop())
        no_forks.release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=stop, after_in_parent=restore, after_in_child=restore)
