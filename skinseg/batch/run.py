"""Running a batch of photos or clips, and telling a listener how it goes."""

import contextlib
import logging
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Protocol

from skinseg.batch.job import Job
from skinseg.batch.local import run_locally
from skinseg.batch.task import Report, Task, failure
from skinseg.errors import FileError, missing_extra
from skinseg.inference.runtime import provider_of


class Listener(Protocol):
    """Is told how a batch goes, in the thread that started it."""

    def start(self, count_inputs: Callable[[], int]) -> None:
        """The work begins. Counting walks through every folder, so it is done only on demand."""

    def progress(self, clip: str, frames_done: int, frames_expected: int) -> None:
        """A clip that runs by itself has come this far. It may not say what to expect: 0."""

    def report(self, report: Report) -> None:
        """One input is done, or has failed."""


def run_batch(
    job: Job,
    tasks: Iterable[Task],
    problems: list[FileError],
    listener: Listener,
    collect: Callable[[Iterator[Report]], Iterator[Report]] = iter,
) -> None:
    """Give every task to `job`, and every report, by way of `collect`, to `listener`.

    `problems` are the inputs that led to no task. It may grow while the tasks are made.
    """

    def failures() -> Iterator[Report]:
        while problems:
            yield failure(problems[0].path, problems.pop(0))

    def reports() -> Generator[Report, None, None]:
        yield from failures()
        if not job.batch.scheduler:
            yield from run_locally(job, tasks, listener.progress)
        else:
            try:
                from skinseg.batch.cluster import run_on_cluster
            except ImportError as error:
                raise missing_extra("--scheduler", "dask") from error
            yield from run_on_cluster(job, tasks, job.batch.scheduler)
        yield from failures()

    # A cluster's workers may have a GPU that this machine lacks.
    if job.engine and job.engine.device != "cpu" and not job.batch.scheduler:
        logging.getLogger("skinseg").info(f"The networks run on {provider_of(job.engine.device)}.")
    # Closing stops the workers, wherever an interrupt has landed.
    with contextlib.closing(reports()) as running:
        for report in collect(running):
            listener.report(report)
