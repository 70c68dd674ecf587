"""Running a batch on this machine's cores."""

import itertools
from collections.abc import Iterable, Iterator

import cv2

from skinseg._parallel import ordered_map
from skinseg.batch.job import Job, Report
from skinseg.batch.plan import Task


def run_locally(job: Job, tasks: Iterable[Task], workers: int) -> Iterator[Report]:
    """One photo shares its work among the cores; several take a core each."""
    tasks = iter(tasks)
    first = list(itertools.islice(tasks, 2))
    threads_before = cv2.getNumThreads()
    cv2.setNumThreads(workers if len(first) == 1 else 1)
    try:
        if len(first) == 1:
            yield job.run(first[0], workers)
        else:
            yield from ordered_map(job.run, itertools.chain(first, tasks), workers)
    finally:
        cv2.setNumThreads(threads_before)
