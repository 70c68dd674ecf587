"""The work of `skinseg redact`: read each photo or clip, redact it, and write a clean copy."""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skinseg import outputs
from skinseg.batch.destination import STANDARD_STREAM
from skinseg.batch.job import Job, Worker
from skinseg.batch.plan import Plan
from skinseg.batch.redacted_names import RedactedNaming, own_format
from skinseg.batch.run import Listener, run_batch
from skinseg.batch.task import BatchOptions, Report, Task
from skinseg.errors import SkinsegError, WrongCallError
from skinseg.images.credits import NO_CREDITS, read_credits
from skinseg.images.files import has_clip_suffix
from skinseg.images.original import Original, original_of
from skinseg.images.photo import naming_errors
from skinseg.images.stored import MORE_FRAMES, Stored
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.look_ahead import analysed_frames
from skinseg.inference.steady.schedule import EVERY_FRAME
from skinseg.outputs import Purpose
from skinseg.outputs.photos import FORMAT_OF_SUFFIX, PhotoFormat
from skinseg.redaction.files import encoded, held_by
from skinseg.redaction.neighbours import reach_at
from skinseg.redaction.steps import (
    SENSITIVITY,
    Picture,
    RedactionOptions,
    check_head,
    redactions,
    warnings_of,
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
    check_head(options.head, model.only_parts)
    if options.head and from_masks:
        raise WrongCallError(
            "--from-masks hides the saved masks alone, and finds no heads. Drop one."
        )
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

    def is_done(self, task: Task, report: Report) -> bool:
        """Any other file of that name may hide nothing, or end early."""
        exists = super().is_done(task, report)
        return exists and outputs.purpose_of(task.output) == Purpose.REDACTION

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
        form, credits = _output_format(task), NO_CREDITS

        def picture(stored: Stored, notes: list[str]) -> Original:
            nonlocal credits
            if self.options.copy_credits and stored.file:
                credits = read_credits(stored.file)
            return held_by(form, original_of(stored, notes))

        original = self.read_as(picture, task)
        notes = [_ONE_FRAME if one == MORE_FRAMES else one for one in self.notes(original.photo)]
        if credits != NO_CREDITS and not form.profile:
            notes.append(f"{form.name} cannot hold its credits. Give -o a name ending in .png.")
        # From a generator, so that the analysis is freed before the pixels are hidden.
        pictures = (
            Picture(one, [self.analyse(task, one.photo, worker.threads)]) for one in [original]
        )
        (result,) = redactions(pictures, self.engine, self.options)
        with naming_errors(task.input):
            data = encoded(original, form, credits)
        report["warnings"] = notes + warnings_of(result)
        self.write(task, data, report, Purpose.REDACTION)
        report["width"], report["height"] = result.cover.area.shape[::-1]
        report["covered_share"] = int(np.count_nonzero(result.cover.area)) / result.cover.area.size
        report["faces"], report["doubtful"] = result.faces, result.doubtful

    def _redact_clip(self, engine: Engine, task: Task, worker: Worker, report: Report) -> None:
        with self.clip(task, worker, report) as clip:
            from skinseg.video.movie import REDACTION, writing_movie

            waiting: deque[Frame] = deque()
            decider = FrameDecider(engine, EVERY_FRAME, engine.has_parts)

            def pictures() -> Iterator[Picture]:
                frames = clip.frames(movie.add_sound)
                for frame, analysis, cut in analysed_frames(decider, frames, worker.threads):
                    waiting.append(frame)
                    more = [engine.analyse(field, worker.threads) for field in frame.fields()]
                    original = Original(frame.photo, frame.photo.rgb, None)
                    yield Picture(original, [analysis, *more], cut)

            notes, reach = report["warnings"], reach_at(float(clip.rate))
            bare, doubtful = list[int](), list[int]()
            with writing_movie(task.output, task.named, clip, REDACTION, notes) as movie:
                if self.options.copy_credits:
                    movie.add_tags(clip.credits)
                for result in redactions(pictures(), engine, self.options, reach):
                    movie.add(frame := waiting.popleft(), result.original.pixels)
                    bare += [frame.number] * (not result.cover.area.any())
                    doubtful += [frame.number] * bool(result.doubtful)
            notes += _clip_warnings(bare, doubtful, clip.frames_read)
            report["doubtful_frames"] = doubtful


def _clip_warnings(bare: list[int], doubtful: list[int], frames: int) -> Iterator[str]:
    if len(bare) == frames:
        yield "nothing was found to cover in any frame. Check that this is no miss."
    elif bare:
        yield (
            f"nothing was found to cover in {len(bare)} of its {frames} frames, "
            f"first in frame {bare[0]}. Check that nobody is seen in them."
        )
    if doubtful:
        yield (
            f"a place that may be a face is not covered in {len(doubtful)} of its {frames} "
            f"frames, first in frame {doubtful[0]}. Look at them."
        )


def _output_format(task: Task) -> PhotoFormat:
    if task.output == STANDARD_STREAM:
        return own_format(task.input)
    return FORMAT_OF_SUFFIX[os.path.splitext(task.output)[1].lower()]
