"""What the work on one input has in common, whatever the command: reading, writing, failing."""

import abc
import contextlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import cv2

from skinseg import outputs
from skinseg._lazy import lazy
from skinseg.batch.destination import STANDARD_STREAM
from skinseg.batch.saved_masks import saved_analysis
from skinseg.batch.task import BatchOptions, Report, Task
from skinseg.errors import SkinsegError, missing_extra
from skinseg.images.files import file_error
from skinseg.images.photo import Photo, Result, read_file_as, read_stream_as
from skinseg.images.stored import Stored
from skinseg.inference.analysis import Analysis
from skinseg.inference.engine import Engine
from skinseg.outputs import Origin, Seal
from skinseg.places import Point

if TYPE_CHECKING:
    from skinseg.inference.faces.following import Following
    from skinseg.video.clip import Clip


class Worker(NamedTuple):
    """What a task gets from the place where it runs."""

    threads: int = 1
    progress: Callable[[str, int, int], None] | None = None  # a clip, frames done and expected


@dataclass(frozen=True)
class Job(abc.ABC):
    """What to do with each input of a batch. It is pickled to reach Dask's workers."""

    batch: BatchOptions
    engine: Engine | None  # None if the tasks bring saved masks

    def run(self, task: Task, worker: Worker) -> Report:
        """Do one task. A bad input gives a report with an error, so that the batch goes on."""
        report: Report = {"input": task.input}
        try:
            if self.is_done(task, report):
                report.update({"output": task.output, "skipped": True})
            else:
                self.process(task, worker, report)
        except SkinsegError as error:
            report["error"] = str(error)
        except (MemoryError, cv2.error) as error:
            cause = str(error).strip() or "out of memory"
            report["error"] = f"{task.input}: {cause}. Use fewer --jobs, or shrink it."
        except Exception as error:
            report["error"] = (
                f"{task.input}: an unexpected error stopped the work on it ({error!r}). "
                "Export it again, or report this."
            )
        return report

    @abc.abstractmethod
    def process(self, task: Task, worker: Worker, report: Report) -> None:
        """Write the task's output, and fill in its report."""

    def is_done(self, task: Task, report: Report) -> bool:
        """Whether the task's output is to stay as it is. The report may gain what that holds."""
        return self.skips(task.output, self.origin(task), report)

    def skips(self, path: str, origin: Origin, report: Report) -> bool:
        """Whether `--skip-existing` leaves this file. The report tells if it has another origin."""
        if not (self.batch.skip_existing and path != STANDARD_STREAM and os.path.isfile(path)):
            return False
        if outputs.origin_of(path) not in (None, origin):
            report["made_otherwise"] = True
        return True

    @abc.abstractmethod
    def origin(self, task: Task) -> Origin:
        """Return what makes the task's output, by way of `origin_with`."""

    def origin_with(self, *settings: object) -> Origin:
        """Return the origin of an output that the model makes with these settings."""
        way = self.engine and (self.engine.detail, sorted(set(map(int, self.engine.only_parts))))
        return Origin(
            self._model_hash, outputs.short_hash(repr((way, *map(_chosen, settings))).encode())
        )

    @lazy
    def _model_hash(self) -> str:
        return outputs.short_hash(self.engine.model.content() if self.engine else b"")

    def is_long(self, task: Task) -> bool:
        """Whether this task may take minutes, as a clip does."""
        return False

    def read_as(self, convert: Callable[[Stored, list[str]], Result], task: Task) -> Result:
        """Decode the task's photo, and return what `convert` makes of it."""
        limit = self.batch.max_megapixels
        if task.input == STANDARD_STREAM:
            return read_stream_as(convert, sys.stdin.buffer, "standard input", limit)
        return read_file_as(convert, task.input, limit)

    def analyse(self, task: Task, photo: Photo, threads: int, with_parts: bool = False) -> Analysis:
        """Return the results for the task's photo, by the model or by its saved mask."""
        if self.engine:
            return self.engine.analyse(photo, threads, with_parts)
        return saved_analysis(photo, task, self.batch.max_megapixels)

    def notes(self, photo: Photo) -> list[str]:
        """Return the warnings of the reader and of the model about this photo."""
        return list(self.engine.notes(photo) if self.engine else photo.notes)

    def write(self, task: Task, data: bytes, report: Report, seal: Seal) -> None:
        if task.output != STANDARD_STREAM:
            warn = report["warnings"].append
            outputs.write(task.output, data, named=task.named, seal=seal, warn=warn)
        else:
            try:
                # A buffered writer of our own: an unbuffered standard output may write only a part.
                with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
                    stream.write(outputs.sealed(data, seal))
            except OSError as error:
                raise file_error("standard output", "write", error) from error

    @contextlib.contextmanager
    def clip(
        self, task: Task, worker: Worker, report: Report, frame_rate: Fraction | None = None
    ) -> Iterator["Clip"]:
        """Open the task's clip. Once the block has written the output, complete the report."""
        require_video_extra(f"{task.input}: reading a clip")
        from skinseg.video.opening import open_clip

        notes = report.setdefault("warnings", [])
        limit = self.batch.max_megapixels
        with open_clip(task.input, task.sequence, frame_rate, limit, notes) as clip:
            clip.progress = worker.progress
            yield clip
            report["output"] = task.output
            report["width"], report["height"] = clip.size
            report["frames"] = clip.frames_read
            if damage := clip.damage():
                raise SkinsegError(
                    f"{task.input}: {damage}. {task.output} holds those frames. "
                    "Copy or export the clip again."
                )

    def followed(
        self,
        task: Task,
        worker: Worker,
        points: Sequence[Point],
        frame_rate: Fraction | None = None,
        search: bool = True,
    ) -> "Following":
        """Read the task's clip a first time, to follow its faces and the people at these points."""
        require_video_extra(f"{task.input}: reading a clip")
        from skinseg.video.following import follow_faces
        from skinseg.video.opening import open_clip

        with open_clip(
            task.input, task.sequence, frame_rate, self.batch.max_megapixels, []
        ) as clip:
            clip.progress = worker.progress
            device = self.engine.device if self.engine else "cpu"
            return follow_faces(clip, points, worker.threads, device, search)


def _chosen(setting: object) -> object:
    """Options at their defaults do not count, so that a new option changes no earlier origin."""
    if (defaults := getattr(setting, "_field_defaults", None)) is None:
        return setting
    fields: dict[str, object] = setting._asdict()  # type: ignore[attr-defined]
    return {name: value for name, value in fields.items() if (name, value) not in defaults.items()}


def require_video_extra(purpose: str) -> None:
    if importlib.util.find_spec("av") is None:
        raise missing_extra(purpose, "video")
