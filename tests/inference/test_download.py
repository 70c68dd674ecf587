"""Fetching the encoder, from a stand-in for the hub on this machine."""

import hashlib
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from skinseg import SkinsegError
from skinseg.inference.large import download

pytest.importorskip("huggingface_hub", reason="needs the large extra")

WEIGHTS = bytes(range(256)) * 400
DIGEST = hashlib.sha256(WEIGHTS).hexdigest()
# The hub's settings are read at an import, so each try is a process.
PROGRAM = f"""
import sys
from skinseg import SkinsegError
from skinseg.inference.large import download, fetch
download.SHA256, fetch._WAITS = "{DIGEST}", (0, 0, 0)
exec(sys.argv[1])
try:
    print(len(download.encoder_weights()))
except SkinsegError as error:
    sys.exit(str(error))
"""


class Hub(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, dict(self.headers)))
        answer = self.server.answers.pop(0) if self.server.answers else 200
        self.send_response(200 if answer == "cut" else answer)
        self.send_header("Content-Length", str(len(WEIGHTS)))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(self.server.body[:1000])
        if answer == 200:
            self.server.begun.set()
            self.server.go_on.wait()
            self.wfile.write(self.server.body[1000:])

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(tmp_path):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Hub)
    server.requests, server.answers, server.body = [], [], WEIGHTS
    server.begun, server.go_on = threading.Event(), threading.Event()
    server.go_on.set()
    server.handle_error = lambda *_: None  # a client that is killed resets its connection
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("HF_", "SKINSEG_ENC"))}
    environment |= {"HF_HOME": str(tmp_path), "HF_TOKEN": "hf_secret", "no_proxy": "127.0.0.1"}
    environment["HF_ENDPOINT"] = f"http://127.0.0.1:{server.server_port}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    server.fetch = lambda first="": subprocess.Popen(
        [sys.executable, "-c", PROGRAM, first], env=environment, **pipes
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.go_on.set()
    server.shutdown()
    server.server_close()


def downloads(hub):
    return [path for path, _ in hub.requests]


def succeeds(process):
    output, errors = process.communicate(timeout=120)
    assert output.strip() == str(len(WEIGHTS)), errors
    return True


def test_workers_that_start_together_download_once_and_later_ones_ask_nothing(hub):
    hub.go_on.clear()
    announce = "import filelock; a = filelock.FileLock.__enter__\n"
    announce += "filelock.FileLock.__enter__ = lambda x: print(1, file=sys.stderr) or a(x)"
    workers = [hub.fetch(announce) for _ in range(3)]
    assert [worker.stderr.readline() for worker in workers] == ["1\n"] * 3
    hub.go_on.set()
    assert all(map(succeeds, workers))
    assert downloads(hub) == [f"/facebook/dinov2-small/resolve/{download.REVISION}/{download.FILE}"]
    hub.requests.clear()
    assert succeeds(hub.fetch())
    assert hub.requests == []


def test_the_request_says_nothing_of_the_user(hub):
    assert succeeds(hub.fetch())
    ((_, headers),) = hub.requests
    assert headers.keys() == {"Host", "User-Agent", "Accept-Encoding", "Connection"}
    assert headers["User-Agent"] == "skinseg"


@pytest.mark.parametrize("answers", [[429], [503, 503], ["cut"], [302, 500]])
def test_a_passing_fault_is_tried_again(hub, answers):
    hub.answers += answers
    assert succeeds(hub.fetch())
    assert len(hub.requests) == len(answers) + 1


@pytest.mark.parametrize(("status", "tries"), [(503, 4), (404, 1)])
def test_a_lasting_fault_is_named(hub, status, tries):
    hub.answers += [status] * 9
    assert f"HTTP {status}" in hub.fetch().communicate()[1]
    assert len(hub.requests) == tries


def test_the_parts_of_killed_downloads_are_removed(hub, tmp_path):
    assert hub.fetch("import os; os.replace = lambda *_: os._exit(9)").wait() == 9
    (blobs := tmp_path / "hub" / "models--facebook--dinov2-small" / "blobs").mkdir()
    (blobs / f"{DIGEST}.1a2b.incomplete").write_bytes(WEIGHTS[:9])

    def held():
        return [path.name for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size]

    assert len(held()) == 2
    assert succeeds(hub.fetch())
    assert held() == [download.FILE]


@pytest.mark.parametrize("cause", ["File too large", "Not a directory"])
def test_a_cache_that_takes_no_file_is_not_blamed_on_the_network(hub, tmp_path, cause):
    if cause == "Not a directory":
        (tmp_path / "hub").touch()
    said = hub.fetch("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (99, 99))").communicate()[1]
    assert f"cannot be kept here ({cause})" in said
    assert "network" not in said


def test_offline_mode_is_heeded(hub):
    said = hub.fetch("import os; os.environ['HF_HUB_OFFLINE'] = '1'").communicate()[1]
    assert ("HF_HUB_OFFLINE is set" in said, hub.requests) == (True, [])


def test_a_cut_download_is_not_taken_for_the_file(hub):
    hub.go_on.clear()
    worker = hub.fetch()
    assert hub.begun.wait(120)
    worker.kill()
    worker.communicate()
    hub.go_on.set()
    assert succeeds(hub.fetch())
    assert len(downloads(hub)) == 2


def test_another_file_is_refused_and_a_damaged_cache_is_mended(hub, tmp_path):
    hub.body = WEIGHTS[::-1]
    assert "does not have the expected hash" in hub.fetch().communicate()[1]
    assert not list(tmp_path.rglob(download.FILE))
    hub.body = WEIGHTS
    assert succeeds(hub.fetch())
    next(tmp_path.rglob(download.FILE)).resolve().write_bytes(b"damaged")
    assert succeeds(hub.fetch())


def test_without_a_network_the_error_says_what_to_fetch_and_where_to_put_it(hub):
    hub.shutdown()
    hub.server_close()
    said = hub.fetch().communicate()[1]
    assert f"{download.REVISION}/{download.FILE}" in said
    assert download.FOLDER_VARIABLE in said
    assert "Traceback" not in said


def test_a_named_folder_stands_in_for_the_hub(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "SHA256", DIGEST)
    monkeypatch.setenv(download.FOLDER_VARIABLE, str(tmp_path))
    with pytest.raises(SkinsegError, match="there is no file"):
        download.encoder_weights()
    (tmp_path / download.FILE).write_bytes(WEIGHTS[:-1])
    with pytest.raises(SkinsegError, match="another file, or a damaged one"):
        download.encoder_weights()
    (tmp_path / download.FILE).write_bytes(WEIGHTS)
    assert download.encoder_weights() == WEIGHTS
