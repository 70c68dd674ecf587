"""Threads that live only as long as one call, so that forking stays safe."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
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


def share(work: Callable[[Item], object], items: Sequence[Item], threads: int) -> None:
    """Call `work` on each item. This thread takes the first; whichever is free takes the next."""
    if threads == 1 or len(items) < 2:
        for item in items:
            work(item)
        return
    waiting, errors = deque(items[1:]), list[BaseException]()

    def run(mine: Sequence[Item] = ()) -> None:
        try:
            for item in mine:
                work(item)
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
    run(items[:1])
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
