"""Threads that live only as long as one call, so that forking stays safe."""

import contextlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def address_space_is_limited() -> bool:
    """Whether `ulimit -v` is in force. Each thread's stack and heap then count against it."""
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY


def _started_pool(workers: int) -> "ThreadPoolExecutor | None":
    """Return a pool whose threads have all started, or None if the system allows too few."""
    from concurrent.futures import ThreadPoolExecutor

    pool, gate = ThreadPoolExecutor(workers), threading.Event()
    try:
        for _ in range(workers):
            pool.submit(gate.wait)
    except RuntimeError:
        pool.shutdown(wait=False)
        return None
    finally:
        gate.set()
    return pool


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int | None = None,
    stopping: threading.Event | None = None,
) -> Iterator[Result]:
    """Like `map`, on threads, with a bounded number of items under way.

    `stopping` is set when the caller stops, so that long calls can end early.
    """
    workers = workers or cores()
    if workers == 1 or (pool := _started_pool(workers)) is None:
        yield from map(function, items)
        return
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 4 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        if stopping:
            stopping.set()
        pool.shutdown(cancel_futures=True)


def share(work: Callable[[Item], object], items: Sequence[Item], threads: int) -> None:
    """Call `work` on each item. Whichever thread is free, this one included, takes the next."""
    if threads == 1 or len(items) < 2:
        for item in items:
            work(item)
        return
    waiting, errors = deque(items), list[BaseException]()

    def run() -> None:
        try:
            while not errors:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                work(item)
        except BaseException as error:
            errors.append(error)

    helpers = []
    with contextlib.suppress(RuntimeError):  # the system allows no more threads
        for _ in range(1, min(threads, len(items))):
            (helper := threading.Thread(target=run)).start()
            helpers.append(helper)
    run()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
