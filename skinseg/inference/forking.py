"""Keeping OpenCV usable in forked workers.

A child that inherits OpenCV's idle threads waits for them for ever. So the threads are stopped
for the moment of the fork, and both sides then get the setting back.
"""

import functools
import os
import threading

import cv2


@functools.cache
def guard_forks() -> None:
    lock, counts = threading.Lock(), []

    def stop() -> None:
        lock.acquire()
        counts.append(cv2.getNumThreads())
        cv2.setNumThreads(1)

    def restore() -> None:
        cv2.setNumThreads(counts.pop())
        lock.release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=stop, after_in_parent=restore, after_in_child=restore)
