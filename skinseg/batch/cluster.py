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

from skinseg.batch.job import Job, Report, failure
from skinseg.batch.plan import Task
from skinseg.errors import SkinsegError

_CHUNK = 16  # photos
_CHUNKS_A_THREAD = 3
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
    carrier: Any = get_worker().plugins[plugin]
    return [carrier.job.run(task) for task in tasks]


def run_on_cluster(job: Job, tasks: Iterable[Task], address: str) -> Iterator[Report]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise SkinsegError(
            f"{address}: no Dask scheduler answers there ({error}). "
            "Start one with `dask scheduler`, and check the address."
        ) from error
    plugin = f"skinseg-{uuid.uuid4().hex}"
    # An interrupt cannot reach this thread, so both calls are made whole, and in their order.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(int).result()  # an interrupt while it starts would let a second one start
        try:
            thread.submit(client.register_plugin, _JobPlugin(job), name=plugin).result()
            yield from _stream(client, plugin, iter(tasks))
        except SkinsegError:
            raise
        except Exception as error:  # whatever the cluster raises, here or on a worker
            raise SkinsegError(
                f"{address}: the cluster failed ({error!r}). Check that it is up, with the same "
                f"skinseg on every machine. {_RESUME}"
            ) from error
        finally:
            thread.submit(_leave, client, plugin).result()


def _leave(client: Client, plugin: str) -> None:
    """The scheduler drops the tasks of a client that has closed, but would keep its plugin."""
    with contextlib.suppress(Exception):
        if client.status == "running":
            client.unregister_worker_plugin(plugin)
    with contextlib.suppress(Exception):
        client.close(timeout=_CONNECT_SECONDS)


def _stream(client: Client, plugin: str, tasks: Iterator[Task]) -> Iterator[Report]:
    running: dict[Any, list[Task]] = {}
    while True:
        capacity = _CHUNKS_A_THREAD * _worker_threads(client)
        while len(running) < capacity and (chunk := list(itertools.islice(tasks, _CHUNK))):
            absolute = [Task(*map(os.path.abspath, task)) for task in chunk]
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
                cause = f"its chunk killed several workers. Give them more memory. {_RESUME}"
                reports = [failure(task.input, f"{task.input}: {cause}") for task in chunk]
            for task, report in zip(chunk, reports, strict=True):  # paths as the user gave them
                yield report | {key: path for key, path in task._asdict().items() if key in report}


def _worker_threads(client: Client) -> int:
    for waited in range(_SECONDS_WITHOUT_WORKERS):
        if threads := sum(client.nthreads().values()):
            return int(threads)
        if waited == 1:
            logging.getLogger("skinseg").info("Waiting for a Dask worker to join.")
        time.sleep(1)
    raise SkinsegError(f"The scheduler has no workers. Start some with `dask worker`. {_RESUME}")
