"""Serving the page on the loopback address."""

import contextlib
import ctypes
import platform
from collections.abc import Callable

import uvicorn

from skinseg.review.address import listen
from skinseg.review.app import make_app
from skinseg.review.guard import Guard
from skinseg.review.session import Session

_M_ARENA_MAX = -8  # from malloc.h


def serve(
    session: Session,
    port: int,
    *,
    new_address: bool,
    announce: Callable[[str, list[str]], None],
    reword: Callable[[str], str],
) -> None:
    """Run until Ctrl-C.

    `announce(address, notes)` is called once the address answers. Every message that the page
    shows passes through `reword`, which can put flags in place of Python's argument names.
    """
    _share_one_heap()
    with contextlib.closing(session):
        listener, address, notes = listen(session.folder.root, port, new=new_address)
        config = uvicorn.Config(
            Guard(make_app(session, address.token, reword), address.token, address.port),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=5,
        )
        with listener, contextlib.suppress(KeyboardInterrupt):
            config.load()
            session.show(session.redact)
            announce(str(address), [*notes, *session.folder.notes])
            uvicorn.Server(config).run([listener])


def _share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and each would keep a large photo's worth."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
