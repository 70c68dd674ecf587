"""Running a batch on this machine's cores."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator

import cv2

from skinseg._parallel import cores, ordered_map
from skinseg.batch.job import Job, Worker
from skinseg.batch.task import Report, Task

_MAX_WORKERS_PER_CORE = 4  # enough to hide a slow disk; more would only take memory


def run_locally(
    job: Job, tasks: Iterable[Task], progress: Callable[[str, int, int], None]
) -> Iterator[Report]:
    """Yield the reports in order. Long tasks take turns, unless `--jobs` says otherwise."""
    for is_long, neighbours in itertools.groupby(tasks, job.is_long):
        in_turn = is_long and (job.batch.jobs or 1) == 1
        for group in ([task] for task in neighbours) if in_turn else [neighbours]:
            yield from _run_together(job, group, progress)


def _run_together(
    job: Job, tasks: Iterable[Task], progress: Callable[[str, int, int], None]
) -> Iterator[Report]:
    """A lone task uses all the cores, and several take one each."""
    tasks = iter(tasks)
    first = list(itertools.islice(tasks, 2))
    most = cores() * (1 if len(first) == 1 else _MAX_WORKERS_PER_CORE)
    workers, stopping = min(job.batch.jobs or cores(), most), threading.Event()

    def stop_if_asked(*_: object) -> None:
        if stopping.is_set():  # Ctrl-C reaches only the main thread
            raise KeyboardInterrupt

    def run(task: Task) -> Report:
        return job.run(task, Worker(1, stop_if_asked))

    threads_before = cv2.getNumThreads()
    cv2.setNumThreads(workers if len(first) == 1 else 1)
    try:
        if len(first) == 1:
            yield job.run(first[0], Worker(workers, progress))
        else:
            yield from ordered_map(run, itertools.chain(first, tasks), workers, stopping)
    finally:
        cv2.setNumThreads(threads_before)
