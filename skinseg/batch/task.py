"""The values that a batch passes around: its options, each input's task, and that task's report."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Required, TypedDict

from skinseg.effects.people import Person
from skinseg.places import Box
from skinseg.video.sequences import FrameSequence


class BatchOptions(NamedTuple):
    """The arguments and flags that every command on many files has."""

    inputs: Sequence[str]
    output: str | None
    skip_existing: bool
    jobs: int | None
    scheduler: str | None
    max_megapixels: float


class Task(NamedTuple):
    input: str  # for numbered frames, their pattern
    output: str  # a file, or a folder of PNGs
    named: bool = False  # the user gave this very path as the output
    mask: str | None = None  # the saved mask to use in place of the model
    sequence: FrameSequence | None = None  # the numbered frames that are the input
    also: tuple[str, ...] = ()  # more outputs, one for each further type


class Regions(TypedDict):
    size: list[int]  # height and width
    annotations: list[dict[str, Any]]


class Report(TypedDict, total=False):
    """What became of one input. `--json` prints it as a line."""

    input: Required[str]
    output: str
    also: list[str]
    width: int
    height: int
    frames: int
    skin_share: float
    skin_rgb: list[float] | None
    skin_lab: list[float] | None
    people: list[Person]
    covered_share: float
    faces: list[Box]
    kept: list[Box]
    doubtful: list[Box]
    doubtful_frames: list[int]
    regions: Regions  # on its way to a COCO file, and never printed
    skipped: bool
    made_otherwise: bool  # what was skipped came from another model, or other settings
    accepted: bool  # on the review page, and so skipped
    warnings: list[str]
    error: str


def failure(path: str, message: object) -> Report:
    return {"input": path, "error": str(message)}
