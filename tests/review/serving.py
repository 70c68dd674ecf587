"""Running `skinseg review` as a user does, and asking it what the page asks."""

import contextlib
import http.client
import json
import signal
import struct
import subprocess
import tempfile
import time
from urllib.parse import urlsplit

import numpy as np
from helpers import SKINSEG, default_signals


class Server:
    stderr = ""  # once it has stopped

    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        self.parts = urlsplit(self.address)

    def ask(self, path, method="GET", body=None, **headers):
        """A path that starts with / goes without the token. Returns the status and the body."""
        connection = http.client.HTTPConnection(self.parts.netloc, timeout=120)
        with contextlib.closing(connection):
            path = path if path.startswith("/") else self.parts.path + path
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def json(self, path, method="GET", body=None, status=200):
        answer = self.ask(f"api/{path}", method, body)
        assert answer[0] == status, answer
        return json.loads(answer[1])

    def number(self, name):
        return self.json("folder")["names"].index(name)

    def open(self, name):
        """What is said of a photo, and its levels."""
        status, data = self.ask(f"api/photos/{self.number(name)}/mask")
        assert status == 200, data
        start = 4 + struct.unpack_from(">I", data)[0]
        about = json.loads(data[4:start])
        return about, np.frombuffer(data[start:], np.uint8).reshape(about["height"], -1)

    def accept(self, name, skin, seen="", status=200, force=False):
        path = f"photos/{self.number(name)}/mask?seen={seen}{'&force' * force}"
        return self.json(path, "PUT", np.packbits(skin).tobytes(), status)

    def until(self, test):
        for _ in range(3000):
            if test(news := self.json("changes")):
                return news
            time.sleep(0.1)
        raise TimeoutError(news)

    def tiles(self):
        """By name, once all are made."""
        tiles = self.until(lambda news: not news["waiting"])["tiles"]
        names = self.json("folder")["names"]
        return {names[tile["id"]]: tile for tile in tiles}


@contextlib.contextmanager
def serving(*arguments, stop=signal.SIGINT):
    command = [*SKINSEG, "review", *map(str, arguments), "--port", "0", "--no-browser"]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, preexec_fn=default_signals
        ) as process,
    ):
        try:
            server = Server(process)
            assert server.address, (errors.seek(0), errors.read())
            yield server
            process.send_signal(stop)
            assert process.wait(60) in (0 if stop == signal.SIGINT else -stop, -signal.SIGKILL)
        finally:
            process.kill()
        errors.seek(0)
        server.stderr = errors.read()
        assert "Traceback" not in server.stderr


def finished(session):
    while (task := session.changes(None)["task"])["state"] == "running":
        time.sleep(0.01)
    return task


def accept(session, number, skin):
    return session.accept(number, np.packbits(skin).tobytes(), None, False)
