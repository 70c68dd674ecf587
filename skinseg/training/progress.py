"""The progress of long work: a bar on a terminal, or a callback that may stop the work.

    def hear(label: str, done: int, total: int) -> None:
        if stop.is_set():  # a threading.Event, which any thread may set
            raise Stopped

    with following(hear):
        result = skinseg.tune(photos, retune=True)

`following` holds for the thread that enters it, and the callback runs on that thread: with
`done` 0 as each stage starts, and then after each photo, mixture or training step. A run has
several stages, such as "Reading", "Refining" and "Comparing". What the callback raises comes out
of the call unchanged, once the items under way are finished. No model has been written by then.
"""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
Callback: TypeAlias = Callable[[str, int, int], None]

_callback: ContextVar[Callback | None] = ContextVar("progress", default=None)


@contextlib.contextmanager
def following(callback: Callback) -> Iterator[None]:
    """Tell `callback(label, done, total)` of the work in this block, and draw no bars."""
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)


def progress(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    if (callback := _callback.get()) is None:
        yield from tqdm(items, total=total, desc=label, disable=None, leave=False)
        return
    try:
        callback(label, 0, total)
        for done, item in enumerate(items, 1):
            callback(label, done, total)
            yield item
    finally:
        if isinstance(items, Generator):  # or its threads would live as long as the traceback
            items.close()
