"""The models of a session: the one that drafts, a fit in progress, and fits saved earlier."""

import itertools
import os
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from skinseg import outputs
from skinseg.datasets.dataset import Dataset
from skinseg.errors import SkinsegError
from skinseg.inference.model import Model, load_model, model_files
from skinseg.inference.saving import save_model
from skinseg.review import fit
from skinseg.review.fit_job import FitJob

_SAVED_NAME = re.compile(r"tuned(-[0-9]+)?\.json")


class Models:
    """`changed(model)` is called when another model is to make the drafts."""

    def __init__(self, folder: Path, path: Path | None, changed: Callable[[Model], None]) -> None:
        self._folder, self._changed = folder, changed
        self.first = self.current = load_model(path)
        self._name = path.name if path else "shipped"
        self._job: FitJob | None = None
        self._done: FitJob | None = None  # the last before it that gave a model
        self._saved: dict[FitJob, Path] = {}
        self._offered = _newest_saved(folder, besides=path)
        self._lock = threading.Lock()

    def status(self) -> dict[str, Any]:
        job, result = self._job, self._result()
        status: dict[str, Any] = job.status() if job else {"state": "none"}
        if job and result and result.outcome and not job.running:
            # A fit that was stopped, or failed, leaves the result of the one before it.
            status = result.status() | ({} if result is job else {"later": status})
            status["saved"] = str(self._saved[result]) if result in self._saved else None
            status["used"] = self.current is result.outcome.model
        return {"fit": status, "model": self._name, "offered": self._offered and self._offered.name}

    def start_fit(self, photos: Dataset, method: str) -> None:
        if len(photos.pairs) < fit.MIN_PHOTOS:
            raise SkinsegError(
                f"A fit needs {fit.MIN_PHOTOS} reviewed photos, and there are {len(photos.pairs)}. "
                "Open and accept some more."
            )
        if method not in fit.methods():
            raise SkinsegError(f"The method must be {' or '.join(fit.methods())}.")
        with self._lock:
            if not (self._job and self._job.running):
                # An earlier fit may have seen the photos that this one keeps out.
                self._done, self._job = self._result(), FitJob(self.first, photos, method)

    def stop_fit(self) -> None:
        with self._lock:
            if self._job:
                self._job.stop()

    def save_fit(self) -> None:
        """Save the fitted model in the folder, under a name that nothing has yet."""
        with self._lock:
            job, model = self._fitted()
            if job in self._saved:
                return
            names = (f"tuned-{n}.json" for n in itertools.count(2))
            paths = (self._folder / name for name in itertools.chain(["tuned.json"], names))
            path = next(p for p in paths if not any(map(os.path.lexists, model_files(model, p))))
            outputs.check(model_files(model, path))
            save_model(model, path)
            self._saved = {job: path}

    def use_fit(self) -> None:
        with self._lock:
            self._use(self._fitted()[1], "your fit")

    def use_offered(self) -> None:
        """Draft with the model that an earlier session saved."""
        with self._lock:
            if self._offered:
                self._use(load_model(self._offered), self._offered.name)

    def _use(self, model: Model, name: str) -> None:
        self._changed(model)
        self.current, self._name, self._offered = model, name, None

    def _result(self) -> FitJob | None:
        return self._job if self._job and self._job.outcome else self._done

    def _fitted(self) -> tuple[FitJob, Model]:
        if not ((job := self._result()) and job.outcome):
            raise SkinsegError("There is no fitted model yet. Fit one first.")
        return job, job.outcome.model


def _newest_saved(folder: Path, besides: Path | None) -> Path | None:
    saved = [
        path
        for path in folder.glob("tuned*.json")
        if _SAVED_NAME.fullmatch(path.name) and path.is_file() and not path.is_symlink()
    ]
    newest = max(saved, key=os.path.getmtime, default=None)
    in_use = newest and besides and outputs.identity(newest) == outputs.identity(besides)
    return None if in_use else newest
