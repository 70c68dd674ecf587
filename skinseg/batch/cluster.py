"""Running a batch on a Dask cluster whose workers share a file system with this machine."""

import contextlib
import itertools
import logging
import os
import pickle
import time
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker, wait
from distributed.comm.core import CommClosedError

from skinseg.batch.job import Job, Worker
from skinseg.batch.task import Report, Task, failure
from skinseg.errors import SkinsegError

_CHUNK_SIZE = 16  # photos
_CHUNKS_PER_THREAD = 3
_CONNECT_SECONDS = 4
_SECONDS_WITHOUT_WORKERS = 60
_RESUME = "Run again with --skip-existing to finish."


class _JobPlugin(WorkerPlugin):
    """Carries the model to each worker once, and to workers that join later."""

    def __init__(self, job: Job) -> None:
        self._pickled = pickle.dumps(job)  # so that the scheduler does not load the model

    def setup(self, worker: Any) -> None:
        self.job: Job = pickle.loads(self._pickled)


def _run_chunk(plugin: str, tasks: list[Task]) -> list[Report]:
    job_plugin: Any = get_worker().plugins[plugin]
    return [job_plugin.job.run(task, Worker()) for task in tasks]


def run_on_cluster(job: Job, tasks: Iterable[Task], address: str) -> Iterator[Report]:
    # Dask logs a traceback for each call that fails, and our one error says all that they do.
    logger = logging.getLogger("distributed.client")
    logger.addFilter(silence := lambda _: False)
    try:
        yield from _with_client(job, tasks, address)
    finally:
        logger.removeFilter(silence)


def _with_client(job: Job, tasks: Iterable[Task], address: str) -> Iterator[Report]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise SkinsegError(
            f"{address}: no Dask scheduler answers there ({error}). "
            "Start one with `dask scheduler`, and check the address."
        ) from error
    plugin = f"skinseg-{uuid.uuid4().hex}"
    # Ctrl-C reaches only the main thread. On another one, registering the plugin and removing it
    # both run to their end, in that order, so the scheduler is never left with our model.
    with ThreadPoolExecutor(1) as thread:
        # Start the thread now: an interrupt during its start would let the pool start a second.
        thread.submit(lambda: None).result()
        try:
            thread.submit(client.register_plugin, _JobPlugin(job), name=plugin).result()
            yield from _reports(client, plugin, _chunks(job, tasks))
        except SkinsegError:
            raise
        except Exception as error:  # whatever the cluster raises, here or on a worker
            if client.status != "running" or isinstance(error, CommClosedError):
                raise SkinsegError(
                    f"{address}: the Dask scheduler stopped answering. Start it again. {_RESUME}"
                ) from error
            raise SkinsegError(
                f"{address}: the cluster failed ({error!r}). Check that it is up, with the same "
                f"skinseg on every machine. {_RESUME}"
            ) from error
        finally:
            thread.submit(_leave, client, plugin).result()


def _leave(client: Client, plugin: str) -> None:
    """Remove the plugin and disconnect. The scheduler then drops the client's tasks itself."""
    with contextlib.suppress(Exception):
        if client.status == "running":
            client.unregister_worker_plugin(plugin)
    with contextlib.suppress(Exception):
        client.close(timeout=_CONNECT_SECONDS)


def _chunks(job: Job, tasks: Iterable[Task]) -> Iterator[list[Task]]:
    for is_long, neighbours in itertools.groupby(tasks, job.is_long):
        while chunk := list(itertools.islice(neighbours, 1 if is_long else _CHUNK_SIZE)):
            yield chunk


def _reports(client: Client, plugin: str, chunks: Iterator[list[Task]]) -> Iterator[Report]:
    running: dict[Any, list[Task]] = {}
    while True:
        capacity = _CHUNKS_PER_THREAD * _worker_threads(client)
        while len(running) < capacity and (chunk := next(chunks, None)):
            absolute = [_absolute(task) for task in chunk]
            running[client.submit(_run_chunk, plugin, absolute, pure=False)] = chunk
        if not running:
            return
        with contextlib.suppress(TimeoutError):
            wait(list(running), timeout=2, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            chunk = running.pop(future)
            try:
                reports = future.result()
            except KilledWorker:
                cause = f"several workers died on its chunk. Give them more memory. {_RESUME}"
                reports = [failure(task.input, f"{task.input}: {cause}") for task in chunk]
            for task, report in zip(chunk, reports, strict=True):  # paths as the user gave them
                report["input"] = task.input
                if "output" in report:
                    report["output"] = task.output
                if "also" in report:
                    report["also"] = list(task.also)
                yield report


def _absolute(task: Task) -> Task:
    source, output = os.path.abspath(task.input), os.path.abspath(task.output)
    if sequence := task.sequence:
        files = {number: os.path.abspath(path) for number, path in sequence.files.items()}
        sequence = sequence._replace(files=files)
    mask, also = task.mask and os.path.abspath(task.mask), tuple(map(os.path.abspath, task.also))
    return Task(source, output, task.named, mask, sequence, also)


def _worker_threads(client: Client) -> int:
    for waited in range(_SECONDS_WITHOUT_WORKERS):
        if threads := sum(client.nthreads().values()):
            return int(threads)
        if waited == 1:
            logging.getLogger("skinseg").info("Waiting for a Dask worker to join.")
        time.sleep(1)
    raise SkinsegError(f"The scheduler has no workers. Start some with `dask worker`. {_RESUME}")
