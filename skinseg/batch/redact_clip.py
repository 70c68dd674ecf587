"""The reading of a clip that redacts it. An earlier one follows its faces: `video/following.py`."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from skinseg.images.original import Original
from skinseg.inference.analysis import with_faces
from skinseg.inference.engine import Engine
from skinseg.inference.faces.following import Following
from skinseg.inference.steady.frames import FrameDecider
from skinseg.inference.steady.look_ahead import analysed_frames
from skinseg.inference.steady.schedule import EVERY_FRAME
from skinseg.redaction.choices import Choices
from skinseg.redaction.neighbours import reach_at
from skinseg.redaction.steps import Picture, RedactionOptions, redactions
from skinseg.video.clip import Clip, Frame
from skinseg.video.movie import MovieWriter


@dataclass
class Findings:
    """The numbers of the frames that the user should check."""

    bare: list[int] = field(default_factory=list)
    doubtful: list[int] = field(default_factory=list)

    def warnings(self, frames: int) -> Iterator[str]:
        if len(self.bare) == frames:
            yield "nothing was found to cover in any frame. Check that this is no miss."
        elif self.bare:
            yield (
                f"nothing was found to cover in {len(self.bare)} of its {frames} frames, "
                f"first in frame {self.bare[0]}. Check that nobody is seen in them."
            )
        if self.doubtful:
            yield (
                f"a place that may be a face is not covered in {len(self.doubtful)} of its "
                f"{frames} frames, first in frame {self.doubtful[0]}. Look at them."
            )


def redact_frames(
    clip: Clip,
    movie: MovieWriter,
    engine: Engine,
    options: RedactionOptions,
    choices: Choices,
    following: Following,
    threads: int,
) -> Findings:
    """Read the clip's frames and sound, and give them to `movie` redacted."""
    waiting: deque[Frame] = deque()

    def pictures() -> Iterator[Picture]:
        decider = FrameDecider(engine, EVERY_FRAME, engine.has_parts)
        analysed = analysed_frames(decider, clip.frames(movie.add_sound), threads)
        for index, (frame, analysis, starts_shot) in enumerate(analysed):
            waiting.append(frame)
            fields = [engine.analyse(one, threads) for one in frame.fields()]
            start = following.times[index]
            end = start + float(frame.duration * clip.time_base)
            yield Picture(
                Original(frame.photo, frame.photo.rgb, alpha=None),
                [with_faces(analysis, following.found(index)), *fields],
                following.chosen(index),
                [
                    box
                    for box, span in choices.hide
                    if not span or (span[0] < end and start <= span[1])
                ],
                choices.region,
                choices.paint,
                starts_shot,
            )

    findings = Findings()
    for result in redactions(pictures(), engine, options, reach_at(float(clip.rate))):
        movie.add(frame := waiting.popleft(), result.original.pixels)
        findings.bare += [frame.number] * (not (result.kept or result.cover.area.any()))
        findings.doubtful += [frame.number] * bool(result.doubtful)
    return findings
