"""Serving the page on the loopback address."""

import contextlib
import ctypes
import os
import platform
import secrets
import socket
from collections.abc import Callable

import uvicorn

from skinseg.errors import SkinsegError
from skinseg.review.app import make_app
from skinseg.review.guard import Guard
from skinseg.review.session import Session

_LOOPBACK = "127.0.0.1"
_M_ARENA_MAX = -8  # from malloc.h


def serve(session: Session, port: int, announce: Callable[[str], None]) -> None:
    """Run until Ctrl-C. `announce` is told the address, which answers from then on."""
    _share_one_heap()
    with contextlib.closing(session), _listen(port) as listener:
        token, port = secrets.token_urlsafe(18), listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(make_app(session, token), token, port),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=5,
        )
        config.load()
        with contextlib.suppress(KeyboardInterrupt):
            announce(f"http://{_LOOPBACK}:{port}/{token}/")
            session.gallery.start()
            uvicorn.Server(config).run([listener])


def _share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and each would keep a large photo's worth."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise SkinsegError(
            f"Cannot listen on port {port}: {cause}. Choose another, or --port 0 for any free one."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or small answers wait 40 ms
    return listener
