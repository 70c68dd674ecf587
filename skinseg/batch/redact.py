"""The work of `skinseg redact`: read each photo or clip, redact it, and write a clean copy."""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skinseg.batch.destination import STANDARD_STREAM
from skinseg.batch.job import Job, Worker
from skinseg.batch.plan import Plan
from skinseg.batch.redacted_names import RedactedNaming, own_format
from skinseg.batch.run import Listener, run_batch
from skinseg.batch.task import BatchOptions, Report, Task
from skinseg.errors import SkinsegError
from skinseg.images.files import has_clip_suffix
from skinseg.images.original import Original, original_of
from skinseg.images.photo import naming_errors
from skinseg.images.stored import MORE_FRAMES
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.look_ahead import analysed_frames
from skinseg.inference.steady.schedule import EVERY_FRAME
from skinseg.outputs.photos import FORMAT_OF_SUFFIX, PhotoFormat
from skinseg.redaction.files import encoded, held_by
from skinseg.redaction.neighbours import reach_at
from skinseg.redaction.steps import (
    NOTHING_FOUND,
    SENSITIVITY,
    Picture,
    RedactionOptions,
    redactions,
)

if TYPE_CHECKING:
    from skinseg.video.clip import Frame

_ONE_FRAME = (
    "it has several frames, and the result has only the primary one. To keep all the frames of an "
    "animation, give -o a name ending in .mp4."
)


def redact_files(
    batch: BatchOptions,
    model: ModelOptions,
    options: RedactionOptions,
    from_masks: Path | None,
    listener: Listener,
) -> None:
    """Write a redacted copy of each input, and tell `listener`."""
    plan = Plan(batch, RedactedNaming(), from_masks)
    engine = model.engine(SENSITIVITY) if plan.uses(model) else None
    listener.start(plan.count)
    run_batch(RedactJob(batch, engine, options), plan, plan.problems, listener)
    plan.finish()


@dataclass(frozen=True)
class RedactJob(Job):
    options: RedactionOptions

    def is_long(self, task: Task) -> bool:
        return has_clip_suffix(task.output)

    def process(self, task: Task, worker: Worker, report: Report) -> None:
        if not has_clip_suffix(task.output):
            self._redact_photo(task, worker, report)
        elif self.engine:
            self._redact_clip(self.engine, task, worker, report)
        else:
            raise SkinsegError(
                f"{task.input}: saved masks are for photos. Run this clip without --from-masks."
            )

    def _redact_photo(self, task: Task, worker: Worker, report: Report) -> None:
        form = _output_format(task)
        original = held_by(form, self.read_as(original_of, task))
        analysis = self.analyse(task, original.photo, worker.threads)
        picture = Picture(original, analysis, bool(self.engine and self.engine.has_parts))
        (result,) = redactions([picture], self.options)
        with naming_errors(task.input):
            data = encoded(result, original, form)
        notes = [_ONE_FRAME if one == MORE_FRAMES else one for one in self.notes(original.photo)]
        report["warnings"] = notes + [NOTHING_FOUND] * (not result.covered.any())
        self.write(task, data, report)
        report["width"], report["height"] = result.covered.shape[::-1]
        report["covered_share"] = int(np.count_nonzero(result.covered)) / result.covered.size

    def _redact_clip(self, engine: Engine, task: Task, worker: Worker, report: Report) -> None:
        with self.clip(task, worker, report) as clip:
            from skinseg.video.movie import REDACTION, writing_movie

            waiting: deque[Frame] = deque()
            decider = FrameDecider(engine, EVERY_FRAME, engine.has_parts)

            def pictures() -> Iterator[Picture]:
                frames = clip.frames(movie.add_sound)
                for frame, analysis, cut in analysed_frames(decider, frames, worker.threads):
                    waiting.append(frame)
                    yield Picture(
                        Original(frame.photo, frame.photo.rgb, None),
                        analysis,
                        engine.has_parts,
                        cut,
                    )

            notes, bare = report["warnings"], []
            with writing_movie(task.output, task.named, clip, REDACTION, notes) as movie:
                for result in redactions(pictures(), self.options, reach_at(float(clip.rate))):
                    movie.add(frame := waiting.popleft(), result.pixels)
                    bare += [frame.number] * (not result.covered.any())
            if len(bare) == clip.frames_read:
                notes.append("nothing was found to cover in any frame. Check that this is no miss.")
            elif bare:
                notes.append(
                    f"nothing was found to cover in {len(bare)} of its {clip.frames_read} frames, "
                    f"first in frame {bare[0]}. Check that nobody is seen in them."
                )


def _output_format(task: Task) -> PhotoFormat:
    if task.output == STANDARD_STREAM:
        return own_format(task.input)
    return FORMAT_OF_SUFFIX[os.path.splitext(task.output)[1].lower()]
