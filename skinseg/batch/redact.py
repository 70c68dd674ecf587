"""The work of `skinseg redact`: read each photo or clip, redact it, and write a clean copy."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skinseg import outputs
from skinseg.batch.destination import STANDARD_STREAM
from skinseg.batch.job import Job, Worker
from skinseg.batch.plan import Plan
from skinseg.batch.redacted_names import RedactedNaming, own_format
from skinseg.batch.run import Listener, run_batch
from skinseg.batch.task import BatchOptions, Report, Task
from skinseg.errors import SkinsegError, WrongCallError, naming
from skinseg.images.credits import NO_CREDITS, read_credits
from skinseg.images.files import has_clip_suffix
from skinseg.images.original import Original, original_of
from skinseg.images.photo import naming_errors
from skinseg.images.stored import MORE_FRAMES, Stored
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.outputs import Origin, Purpose, Seal
from skinseg.outputs.photos import FORMAT_OF_SUFFIX, PhotoFormat
from skinseg.redaction.choices import Choices
from skinseg.redaction.choices_file import ChoicesFile, choices_in
from skinseg.redaction.files import encoded, held_by
from skinseg.redaction.steps import (
    SENSITIVITY,
    Picture,
    RedactionOptions,
    check_head,
    hides_faces,
    redactions,
    warnings_of,
)

_ONE_FRAME = (
    "it has several frames, and the result has only the primary one. To keep all the frames of an "
    "animation, give -o a name ending in .mp4."
)


def redact_files(
    batch: BatchOptions,
    model: ModelOptions,
    options: RedactionOptions,
    choices: Choices,
    choices_file: ChoicesFile | None,
    from_masks: Path | None,
    listener: Listener,
) -> None:
    """Write a redacted copy of each input, and tell `listener`."""
    check_head(options.head, model.only_parts)
    entries = choices_file.entries.values() if choices_file else ()
    if from_masks and (options.head or choices.keep or any(one.get("keep") for one in entries)):
        raise WrongCallError(
            "--from-masks hides the saved masks alone, and seeks no faces. Drop it, or --head and "
            "--keep."
        )
    plan = Plan(batch, RedactedNaming(), from_masks)
    engine = model.engine(SENSITIVITY) if plan.uses(model) else None
    listener.start(plan.count)
    run_batch(
        RedactJob(batch, engine, options, choices, choices_file), plan, plan.problems, listener
    )
    plan.finish()


@dataclass(frozen=True)
class RedactJob(Job):
    options: RedactionOptions
    choices: Choices  # for every input
    choices_file: ChoicesFile | None

    def is_long(self, task: Task) -> bool:
        return has_clip_suffix(task.output)

    def is_done(self, task: Task, report: Report) -> bool:
        """Any other file of that name may hide nothing, or end early."""
        is_whole = self.batch.skip_existing and outputs.purpose_of(task.output) == Purpose.REDACTION
        return is_whole and super().is_done(task, report)

    def origin(self, task: Task) -> Origin:
        return self.origin_with(self.options, self._choices(task))

    def process(self, task: Task, worker: Worker, report: Report) -> None:
        # The output decides, since an animated PNG can be written as a photo or as a clip.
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

        def decoded(stored: Stored, notes: list[str]) -> Original:
            nonlocal credits
            if self.options.copy_credits and stored.file:
                credits = read_credits(stored.file)
            return held_by(form, original_of(stored, notes))

        original = self.read_as(decoded, task)
        notes = [_ONE_FRAME if one == MORE_FRAMES else one for one in self.notes(original.photo)]
        if credits != NO_CREDITS and not form.profile:
            notes.append(f"{form.name} cannot hold its credits. Give -o a name ending in .png.")
        analysis = self.analyse(task, original.photo, worker.threads)
        with naming(task.input):
            picture = Picture.of_photo(original, analysis, self._choices(task))
        (result,) = redactions([picture], self.engine, self.options)
        del analysis, picture  # to make room for the encoder
        with naming_errors(task.input):
            data = encoded(original, form, credits)
        report["warnings"] = notes + warnings_of(result)
        self.write(task, data, report, Seal(Purpose.REDACTION, self.origin(task)))
        report["output"] = task.output
        report["width"], report["height"] = result.cover.area.shape[::-1]
        report["covered_share"] = int(np.count_nonzero(result.cover.area)) / result.cover.area.size
        report["faces"], report["kept"], report["doubtful"] = (
            result.faces,
            result.kept,
            result.doubtful,
        )

    def _redact_clip(self, engine: Engine, task: Task, worker: Worker, report: Report) -> None:
        choices = self._choices(task)
        search = hides_faces(engine) or bool(choices.keep)
        following = self.followed(task, worker, choices.keep, search=search)
        from skinseg.batch.redact_clip import redact_frames
        from skinseg.video.movie import REDACTION, writing_movie

        with self.clip(task, worker, report) as clip:
            with naming(task.input):
                choices.check(clip.size, following.seconds)
            notes = report["warnings"]
            with writing_movie(
                task.output, task.named, clip, REDACTION, self.origin(task), notes
            ) as movie:
                if self.options.copy_credits:
                    movie.add_tags(clip.credits)
                found = redact_frames(
                    clip, movie, engine, self.options, choices, following, worker.threads
                )
            notes += found.warnings(clip.frames_read)
            notes += (
                f"{gap}. They are hidden then, unless you add a `keep`." for gap in following.gaps()
            )
            report["doubtful_frames"] = found.doubtful

    def _choices(self, task: Task) -> Choices:
        entry = self.choices_file.entry_of(task.input) if self.choices_file else {}
        return self.choices.with_those_of(choices_in(entry))


def _output_format(task: Task) -> PhotoFormat:
    if task.output == STANDARD_STREAM:
        return own_format(task.input)
    return FORMAT_OF_SUFFIX[os.path.splitext(task.output)[1].lower()]
