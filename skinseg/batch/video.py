"""The work of `skinseg video`: read each clip, mask its frames, and write a clip or pictures."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from skinseg import outputs
from skinseg.batch.clip_tasks import ClipNaming, clip_tasks, files_of
from skinseg.batch.job import Job, Worker
from skinseg.batch.run import Listener, run_batch
from skinseg.batch.task import BatchOptions, Report, Task
from skinseg.effects.output_types import OUTPUT_TYPES
from skinseg.effects.selection import Selection
from skinseg.errors import FileError, WrongCallError
from skinseg.images.files import has_clip_suffix
from skinseg.images.render import CleanUp
from skinseg.inference.analysis import numbers_of_faces, only_people, with_faces
from skinseg.inference.engine import Engine, ModelOptions
from skinseg.inference.faces.following import Following
from skinseg.inference.people.numbers import MOST_NUMBERS, Numbers
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.look_ahead import Analysed, analysed_frames
from skinseg.inference.steady.schedule import clip_pace
from skinseg.outputs import Origin, Purpose
from skinseg.places import Box, Point
from skinseg.video.clip import Clip, Frame
from skinseg.video.crops import engine_for_clip
from skinseg.video.movie import MovieWriter, writing_movie
from skinseg.video.opening import open_clip
from skinseg.video.pngs import PngWriter, png_path, writing_pngs
from skinseg.video.trace import writing_trace

_FRAMES_BETWEEN_CHECKS = 10  # of whether the first frame's warnings still hold


class VideoOptions(NamedTuple):
    """Each field is a flag of the command."""

    output_type: str
    person: tuple[Point, ...]
    invert: bool
    clean_up: CleanUp
    container: str | None
    png: bool
    trace: Path | None
    region: Box | None
    frame_rate: Fraction | None
    no_steady: bool


def mask_clips(
    batch: BatchOptions, model: ModelOptions, options: VideoOptions, listener: Listener
) -> None:
    """Write an output for each clip, and tell `listener`. A wrong call raises before any work."""
    trace, problems = options.trace, list[FileError]()
    if options.region and not trace:
        raise WrongCallError("`region` limits the trace only. Add `trace` and a file's name.")
    if options.invert and options.output_type == "people":
        raise WrongCallError("--output-type people has no opposite. Drop --invert.")
    naming = ClipNaming(options.output_type, options.png, options.container)
    tasks = clip_tasks(batch, naming, problems)
    if options.frame_rate and not (problems or any(task.sequence for task in tasks)):
        raise WrongCallError("`frame_rate` is for numbered frames. Other clips keep their times.")
    if trace and len(tasks) > 1:
        raise WrongCallError("`trace` takes one clip only. Run the clips one at a time.")
    if trace and has_clip_suffix(trace.name):
        raise WrongCallError(f"{trace} is the name of a clip. End the trace's name in .csv.")
    if trace and batch.scheduler:
        raise WrongCallError("`trace` takes one clip, which needs no cluster. Drop `scheduler`.")
    job = VideoJob(batch, model.engine(), options)
    written = [
        png_path(task.output, task.sequence) if options.png else task.output
        for task in tasks
        if os.path.isfile(files_of(task)[0])  # any other gets the reader's error
    ]
    inputs = (file for task in tasks for file in files_of(task))
    outputs.check([*written, trace], [*inputs, *model.files()])
    listener.start(lambda: len(tasks))
    run_batch(job, tasks, problems, listener)


@dataclass(frozen=True)
class VideoJob(Job):
    engine: Engine
    options: VideoOptions

    def is_long(self, task: Task) -> bool:
        return True

    def is_done(self, task: Task, report: Report) -> bool:
        """A folder of PNGs is done when it has the clip's last frame."""
        if self.options.trace and not self.options.trace.is_file():
            return False
        if self.options.png and self.batch.skip_existing and os.path.isdir(task.output):
            with open_clip(task.input, task.sequence, None, self.batch.max_megapixels, []) as clip:
                last = max(task.sequence.files) if task.sequence else clip.expected_frames - 1
            return self.skips(png_path(task.output, task.sequence, last), self.origin(task), report)
        is_partial = self.batch.skip_existing and outputs.purpose_of(task.output) == Purpose.PARTIAL
        return not is_partial and super().is_done(task, report)

    def origin(self, task: Task) -> Origin:
        return self.origin_with(self.options._replace(container=None, trace=None, region=None))

    def process(self, task: Task, worker: Worker, report: Report) -> None:
        options, found_skin = self.options, False
        lasting_notes: list[str] = []  # a fade from black is no reason to call a clip grey
        with_people = bool(options.person) or options.output_type == "people"
        following = (
            self.followed(task, worker, options.person, options.frame_rate) if with_people else None
        )
        with self.clip(task, worker, report, options.frame_rate) as clip:
            notes = report["warnings"]
            with (
                writing_trace(options.trace, clip, options.region, notes) as add_row,
                self._writer(task, clip, notes) as writer,
            ):
                frames = clip.frames(writer.add_sound)
                engine = engine_for_clip(self.engine, (first := next(frames)).photo, notes)
                analysed = self._analysed(
                    engine, itertools.chain([first], frames), clip, worker, with_people
                )
                if following:
                    analysed = self._by_person(analysed, following, notes)
                for index, (frame, analysis, _) in enumerate(analysed):
                    selection = Selection(analysis, options.clean_up, options.invert)
                    writer.add(frame, OUTPUT_TYPES[options.output_type].draw(selection))
                    found_skin = found_skin or bool(selection.skin.any())
                    if add_row:
                        add_row(frame, selection.skin)
                    if index == 0 or (lasting_notes and index % _FRAMES_BETWEEN_CHECKS == 0):
                        now = engine.notes(frame.photo)
                        lasting_notes = [one for one in now if index == 0 or one in lasting_notes]
            notes += lasting_notes
            if not found_skin:
                notes.append("no skin was found in any frame. If it shows some, try `gamma=3`.")

    def _analysed(
        self, engine: Engine, frames: Iterator[Frame], clip: Clip, worker: Worker, with_parts: bool
    ) -> Iterator[Analysed[Frame]]:
        if self.options.no_steady:
            return (Analysed(one, engine.analyse(one.photo, worker.threads)) for one in frames)
        decider = FrameDecider(engine, clip_pace(float(clip.rate)), with_parts)
        return analysed_frames(decider, frames, worker.threads)

    def _by_person(
        self, analysed: Iterator[Analysed[Frame]], following: Following, notes: list[str]
    ) -> Iterator[Analysed[Frame]]:
        """Keep each frame's results to the people asked for, and give each a lasting number."""
        numbers = Numbers()
        for index, (frame, analysis, starts_shot) in enumerate(analysed):
            analysis = with_faces(analysis, following.found(index))
            if self.options.person:
                analysis = only_people(analysis, following.chosen(index))
            if self.options.output_type == "people":
                tracks = dict(zip(numbers_of_faces(analysis), following.faces(index), strict=True))
                analysis.people = numbers.renumbered(analysis.people, tracks, starts_shot)
            yield Analysed(frame, analysis, starts_shot)
        notes += (
            f"{gap}. They are left out then, unless you add a `person`." for gap in following.gaps()
        )
        if numbers.count > MOST_NUMBERS:
            notes.append(f"it has over {MOST_NUMBERS} people, so their numbers start again from 1.")

    def _writer(
        self, task: Task, clip: Clip, notes: list[str]
    ) -> contextlib.AbstractContextManager[MovieWriter | PngWriter]:
        kind, origin = self.options.output_type, self.origin(task)
        if self.options.png:
            return writing_pngs(task.output, task.sequence, clip, kind, origin, notes)
        return writing_movie(task.output, task.named, clip, kind, origin, notes)
