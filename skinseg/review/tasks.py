"""Work on many photos in the background, which the page follows and can stop."""

import secrets
import threading
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias

from skinseg.errors import SkinsegError


class ConflictError(SkinsegError):
    """What is on disk is not what the editor started from."""


class Problem(NamedTuple):
    message: str
    failed: bool = True  # False for a warning about a photo that was done


# The work yields once for each photo, and None if all went well.
Steps: TypeAlias = Generator[Problem | None, None, None]

_WHILE_RUNNING = 20  # notes that are sent; all of them are at the end
_PATIENCE = 20  # seconds; a step may be a long download


def attempt(work: Callable[..., str | None], *arguments: object) -> Problem | None:
    """Do one step, which may return a warning."""
    try:
        warning = work(*arguments)
    except SkinsegError as error:
        return Problem(str(error))
    return Problem(warning, failed=False) if warning else None


class Task:
    """Runs `steps` in a thread. `output` is the file or folder that they write, if any.

    `finish` is called however they end, and returns notes on the work as a whole.
    """

    def __init__(
        self,
        kind: str,
        total: int,
        steps: Steps,
        output: str | None = None,
        finish: Callable[[], list[str]] = list,
    ) -> None:
        self._status: dict[str, Any] = {
            "id": secrets.token_hex(8),
            "kind": kind,
            "total": total,
            "output": output,
        }
        self._status |= {"state": "running", "done": 0, "failed": 0, "warned": 0}
        self._problems, self._remarks, self._finish = list[Problem](), list[str](), finish
        self._stopping = False
        self._thread = threading.Thread(target=self._run, args=(steps,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return bool(self._status["state"] == "running")

    def status(self) -> dict[str, Any]:
        status, problems = (
            dict(self._status),
            sorted(self._problems, key=lambda one: not one.failed),
        )
        notes = self._remarks + [one.message for one in problems]
        return status | {"notes": notes[: _WHILE_RUNNING if status["state"] == "running" else None]}

    def stop(self, *, wait: bool = True) -> None:
        """End the work after the photo that is under way."""
        self._stopping = True
        if wait:
            self._thread.join(_PATIENCE)

    def _run(self, steps: Steps) -> None:
        try:
            try:
                end = {"state": self._take(steps)}
            finally:
                self._remarks = self._finish()
        except Exception as error:  # the page must hear of any failure
            cause = "" if isinstance(error, SkinsegError) else f"{type(error).__name__}: "
            end = {"state": "failed", "error": f"{cause}{error}"}
        self._status.update(end)

    def _take(self, steps: Steps) -> str:
        for problem in steps:
            self._status["failed" if problem and problem.failed else "done"] += 1
            if problem:
                self._status["warned"] += not problem.failed
                self._problems.append(problem)
            if self._stopping:
                steps.close()
                return "stopped"
        return "done"
