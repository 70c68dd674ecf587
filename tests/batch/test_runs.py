"""Real processes that are killed, and a real Dask cluster on loopback."""

import contextlib
import json
import resource
import signal
import socket
import subprocess
import sys
import time

import pytest
from helpers import ASTRONAUT, SKINSEG, default_signals, portrait, save, terminate_at, tree

COUNT = 150


@pytest.fixture(scope="module")
def batch(tmp_path_factory, run):
    """A folder of photos, and the outputs of an undisturbed run."""
    root = tmp_path_factory.mktemp("batch")
    for number in range(COUNT):
        save(root / f"in/{number % 3}/{number}.jpg", portrait(64 + number % 30, 80))
    run("detect", root / "in", "-o", root / "expected", "--coco", root / "coco.json")
    return root / "in", tree(root / "expected")


@contextlib.contextmanager
def started(*command):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, preexec_fn=default_signals, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("sign", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, -15)]
)
def test_a_stopped_batch_resumes_to_the_same_bytes(batch, run, tmp_path, sign, status):
    photos, expected = batch
    with started(*SKINSEG, "detect", photos, "-o", tmp_path) as process:
        process.stdout.readline()
        process.send_signal(sign)
        assert process.wait(60) == status
    done = {name: data for name, data in tree(tmp_path).items() if name.endswith(".png")}
    assert 0 < len(done) < COUNT
    assert done.items() <= expected.items()
    (tmp_path / "0/.skinseg-0123.partial").write_bytes(b"half")
    resumed = run("detect", photos, "-o", tmp_path, "--skip-existing")
    assert f"{len(done)} skipped" in resumed.stderr
    assert tree(tmp_path) == expected


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "astronaut.png").write_bytes(b"old")
    result = subprocess.run(
        [*SKINSEG, "detect", ASTRONAUT, "-o", tmp_path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
    )
    assert result.returncode == 1
    assert "astronaut.png: cannot write" in result.stderr
    assert tree(tmp_path) == {"astronaut.png": b"old"}


@pytest.fixture
def real_cluster(tmp_path):
    """The address, and the processes of a scheduler and two workers."""
    from distributed import Client

    dask, contact = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(
            started(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", contact)
        )
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        worker = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1"]
        workers = [stack.enter_context(started(*worker)) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler, workers


def test_a_scheduler_that_dies_gives_one_plain_error(batch, real_cluster, tmp_path):
    address, scheduler, _ = real_cluster
    command = [*SKINSEG, "detect", batch[0], "-o", tmp_path / "out", "--scheduler", address]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as detect:
        wait_for(lambda: any(tmp_path.glob("out/*/*.png")))
        scheduler.kill()
        said = detect.communicate(timeout=120)[1].decode()
    assert detect.returncode == 1
    assert said == (
        f"Error: {address}: the Dask scheduler stopped answering. Start it again. "
        "Run again with --skip-existing to finish.\n"
    )


def test_a_cluster_that_loses_a_worker_writes_the_same_bytes(batch, real_cluster, tmp_path):
    (photos, expected), (address, _, workers) = batch, real_cluster
    command = [*SKINSEG, "detect", photos, "-o", tmp_path / "out", "--scheduler", address]
    with started(*command, "--coco", tmp_path / "coco.json") as detect:
        wait_for(lambda: any(tmp_path.glob("out/*/*.png")))
        workers[0].kill()
        assert len(list(tmp_path.glob("out/*/*.png"))) < COUNT
        assert len(detect.communicate(timeout=180)[0].splitlines()) == COUNT
        assert detect.returncode == 0
    assert tree(tmp_path / "out") == expected
    assert (tmp_path / "coco.json").read_bytes() == photos.with_name("coco.json").read_bytes()


def test_workers_get_the_detail_and_their_backups_are_reported(cluster, run, tmp_path, monkeypatch):
    from skinseg.inference.engine import Engine

    monkeypatch.setattr(Engine, "notes", lambda engine, photo: [f"detail {engine.detail}"])
    (tmp_path / "astronaut.png").write_bytes(b"mine")
    options = ["--scheduler", cluster.scheduler_address, "--detail", "low"]
    said = run("detect", ASTRONAUT, "-o", tmp_path, *options).stderr
    assert "detail low" in said
    assert "astronaut.png.1.bak" in said


def test_tiles_give_the_same_bytes_on_a_cluster(cluster, run, tmp_path, monkeypatch):
    # Locally, a single photo is shared among threads; a worker gives it one.
    monkeypatch.setattr("skinseg.batch.local.cores", lambda: 3)
    large = save(tmp_path / "in/large.png", portrait(560, 640))
    save(tmp_path / "in/small.png", portrait())

    def written(source, name, *options):
        run("detect", source, "-o", tmp_path / name, "--output-type", "probability", *options)
        return tree(tmp_path / name)

    high, remote = ("--detail", "high"), ("--scheduler", cluster.scheduler_address)
    single, both = written(large, "single", *high), written(large.parent, "both", *high)
    assert single != written(large, "auto")
    assert single.items() < both.items()
    assert written(large, "remote-single", *high, *remote) == single
    assert written(large.parent, "remote-both", *high, *remote) == both


@pytest.mark.parametrize(
    "function",
    [
        "distributed.Client.register_plugin",
        "skinseg.batch.cluster.wait",
        "skinseg.batch.coco.below",  # this and the next are outside the cluster's generator
        "click.echo",
        "distributed.Client.unregister_worker_plugin",
    ],
)
def test_sigterm_leaves_nothing_on_the_scheduler(batch, cluster, tmp_path, function):
    scheduler, (worker,) = cluster.scheduler, cluster.workers.values()
    plugins = set(scheduler.worker_plugins), set(worker.plugins)
    options = ["--no-refine", "--coco", tmp_path / "coco.json", "--scheduler", scheduler.address]
    terminate_at(function, "detect", batch[0], "-o", tmp_path, *options)
    assert (set(scheduler.worker_plugins), set(worker.plugins)) == plugins
    wait_for(lambda: not (scheduler.tasks or worker.state.tasks))
    assert all(name.endswith(".png") for name in tree(tmp_path))


def test_an_unreachable_scheduler_is_a_clear_error(run, tmp_path):
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = run("detect", ASTRONAUT, "-o", tmp_path, "--scheduler", address, status=1)
    assert f"{address}: no Dask scheduler answers" in result.stderr
