"""Threads that live only as long as one call, so that forking stays safe."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> Iterator[Result]:
    """Like `map`, on threads, with a bounded number of items under way."""
    workers = workers or cores()
    if workers == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 4 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def in_parts(work: Callable[[slice], None], length: int, parts: int) -> None:
    """Call `work` on equal slices of range(length) at once, the first on this thread."""
    errors: list[BaseException] = []

    def run(part: int) -> None:
        try:
            work(slice(length * part // parts, length * (part + 1) // parts))
        except BaseException as error:
            errors.append(error)

    threads = []
    for part in range(1, parts):
        try:
            (thread := threading.Thread(target=run, args=(part,))).start()
        except RuntimeError:  # the system allows no more threads
            run(part)
        else:
            threads.append(thread)
    run(0)
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]
