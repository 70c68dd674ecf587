"""Keeping OpenCV and ONNX Runtime usable in forked workers.

A child that inherits their idle threads waits for them for ever. So the threads are stopped for
the moment of the fork, and each side starts its own when it needs them.
"""

import ctypes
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
_pools: weakref.WeakSet[object] = weakref.WeakSet()


def release_before_forks(owner: _OwnsThreads, pool: object) -> None:
    """Call it while holding `no_forks`. `pool`, if any, is what joins the threads when freed."""
    _owners.add(owner)
    if pool is not None:
        _pools.add(pool)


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

    def restore_in_child() -> None:
        # A traceback or another thread may have kept a pool. Freeing it here would never end.
        for pool in _pools:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(pool))
        restore()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=stop, after_in_parent=restore, after_in_child=restore_in_child)
