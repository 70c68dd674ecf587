"""The work of `skinseg detect`: read each photo, mask it, and write a picture."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skinseg import outputs
from skinseg._types import Array
from skinseg.batch import coco
from skinseg.batch.destination import STANDARD_STREAM
from skinseg.batch.job import Job, Worker
from skinseg.batch.naming import Naming
from skinseg.batch.plan import Plan
from skinseg.batch.run import Listener, run_batch
from skinseg.batch.saved_masks import read_saved_mask
from skinseg.batch.task import BatchOptions, Regions, Report, Task
from skinseg.effects import skin_colour
from skinseg.effects.output_types import OUTPUT_TYPES, OutputType
from skinseg.effects.people import describe_people
from skinseg.effects.selection import Selection
from skinseg.errors import SkinsegError, WrongCallError, naming
from skinseg.images.photo import Photo, from_stored, turn_back
from skinseg.images.render import CleanUp
from skinseg.inference.analysis import only_people
from skinseg.inference.engine import ModelOptions
from skinseg.inference.faces.finder import face_at
from skinseg.outputs import Origin, Seal
from skinseg.outputs.photos import TIFF, encode_photo
from skinseg.outputs.png import encode_png
from skinseg.places import Point, check_place


class DetectOptions(NamedTuple):
    """Each field is a flag of the command."""

    output_type: str
    also: tuple[str, ...]
    format: str
    person: tuple[Point, ...]
    invert: bool
    clean_up: CleanUp
    orientation: str
    from_masks: Path | None
    coco: Path | None
    replace_accepted: bool
    as_json: bool  # only then is the skin's colour measured

    @property
    def types(self) -> list[str]:
        """The output types, each once, with that of --output-type first."""
        return list(dict.fromkeys((self.output_type, *self.also)))


def detect_photos(
    batch: BatchOptions, model: ModelOptions, options: DetectOptions, listener: Listener
) -> None:
    """Write an output for each photo, and tell `listener`."""
    kind = OUTPUT_TYPES[options.output_type]
    for name in options.types:
        if options.from_masks and not OUTPUT_TYPES[name].from_mask:
            raise WrongCallError(f"The output type {name} needs the model. Drop --from-masks.")
        if options.invert and OUTPUT_TYPES[name].palette:
            raise WrongCallError(f"The output type {name} has no opposite. Drop --invert.")
    plan = Plan(batch, _naming(options), options.from_masks, options.coco)
    # This also fetches the large model's encoder, once, before any worker needs it.
    engine = model.engine() if plan.uses(model) else None
    if engine and "parts" in options.types:
        engine.require_parts()
    collect = functools.partial(
        coco.collecting,
        path=options.coco,
        root=plan.inputs.parent(),
        categories=kind.categories or ["not skin" if options.invert else "skin"],
    )
    listener.start(plan.count)
    run_batch(DetectJob(batch, engine, options), plan, plan.problems, listener, collect)
    plan.finish()


def _naming(options: DetectOptions) -> Naming:
    deep = [name for name in options.types if OUTPUT_TYPES[name].draw_16_bit]
    if options.format == "tif" and not deep:
        raise WrongCallError("--format tif is for 16-bit mattes. Add --output-type matte.")
    first, *others = options.types
    suffixes = {name: f".{options.format}" if name in deep else ".png" for name in options.types}
    allowed = (".png",) * (suffixes[first] == ".png") + TIFF.suffixes * (first in deep)
    also = tuple(f".{name}{suffixes[name]}" for name in others)
    return Naming(first, allowed, usual_suffix=suffixes[first], also=also)


@dataclass(frozen=True)
class DetectJob(Job):
    options: DetectOptions

    def process(self, task: Task, worker: Worker, report: Report) -> None:
        photo = self.read_as(from_stored, task)
        selection = self._selection(task, photo, worker.threads)
        report["warnings"] = self.notes(photo)
        for name, one in self._outputs(task):
            if not self._stays(name, one.output, report):
                data = self._encoded(OUTPUT_TYPES[name], selection, one.output)
                self.write(one, data, report, Seal(origin=self._origin(name)))
        report["output"] = task.output
        if task.also:
            report["also"] = list(task.also)
        height, width = photo.rgb.shape[:2]
        swapped = self.options.orientation == "stored" and photo.orientation > 4
        report["width"], report["height"] = (height, width) if swapped else (width, height)
        report["skin_share"] = selection.skin_share()
        if self.options.as_json:
            mean = report["skin_rgb"] = skin_colour.mean_rgb(photo.rgb, selection.skin)
            report["skin_lab"] = mean and skin_colour.to_lab(mean)
            if "people" in self.options.types:
                people = self._oriented(selection.analysis.people, photo)
                report["people"] = describe_people(self._oriented(photo.rgb, photo), people)
        if self.options.coco:
            kept = "accepted" in report and outputs.is_accepted(task.output)
            report["regions"] = (
                self._skipped_regions(task, True) if kept else self._regions(selection)
            )

    def is_done(self, task: Task, report: Report) -> bool:
        """The mask of a skipped photo still goes in the COCO file."""
        if not all(self._stays(name, one.output, report) for name, one in self._outputs(task)):
            return False
        if self.options.coco:
            report["regions"] = self._skipped_regions(task, outputs.is_accepted(task.output))
        return True

    def origin(self, task: Task) -> Origin:
        return self._origin(self.options.output_type)

    def _origin(self, name: str) -> Origin:
        options = self.options
        clean_up = OUTPUT_TYPES[name].from_mask and options.clean_up
        return self.origin_with(name, options.person, options.invert, clean_up, options.orientation)

    def _outputs(self, task: Task) -> Iterator[tuple[str, Task]]:
        """Each output type, with the task of writing it."""
        more = (Task(task.input, path) for path in task.also)
        return zip(self.options.types, (task, *more), strict=True)

    def _stays(self, name: str, path: str, report: Report) -> bool:
        """An accepted mask stays, even without --skip-existing."""
        accepted = path != STANDARD_STREAM and outputs.is_accepted(path)
        if accepted and not self.options.replace_accepted:
            report["accepted"] = True
            return True
        return self.skips(path, self._origin(name), report)

    def _encoded(self, kind: OutputType, selection: Selection, path: str) -> bytes:
        photo = selection.analysis.photo
        if kind.draw_16_bit and path.lower().endswith(TIFF.suffixes):
            return encode_photo(self._oriented(kind.draw_16_bit(selection), photo), TIFF)
        picture = self._oriented(kind.draw(selection), photo)
        return encode_png(picture, flat=kind.flat, palette=kind.palette)

    def _skipped_regions(self, task: Task, accepted: bool) -> Regions:
        photo = self.read_as(from_stored, task)
        if not (OUTPUT_TYPES[self.options.output_type].holds_mask or accepted):
            return self._regions(self._selection(task, photo, threads=1))
        mask = read_saved_mask(task.output, self.batch.max_megapixels)
        if mask.shape != self._oriented(photo.rgb[..., 0], photo).shape:
            raise SkinsegError(
                f"{task.output}: this mask is not the size of {task.input}, so it cannot go in the "
                "COCO file. Move it away, or drop --skip-existing."
            )
        return coco.regions(mask)

    def _selection(self, task: Task, photo: Photo, threads: int) -> Selection:
        with_parts = any(OUTPUT_TYPES[name].uses_parts for name in self.options.types)
        analysis = self.analyse(task, photo, threads, with_parts)
        if points := self.options.person:
            with naming(task.input):
                for point in points:
                    check_place(f"the point {point}", point, photo.rgb.shape[1::-1])
                faces = [face_at(analysis.faces, point) for point in points]
            analysis = only_people(analysis, faces)
        return Selection(analysis, self.options.clean_up, self.options.invert)

    def _oriented(self, picture: Array, photo: Photo) -> Array:
        as_stored = self.options.orientation == "stored"
        return turn_back(picture, photo.orientation) if as_stored else picture

    def _regions(self, selection: Selection) -> Regions:
        kind = OUTPUT_TYPES[self.options.output_type]
        labels = (
            kind.draw(selection)
            if kind.palette
            else (selection.skin ^ selection.invert).view(np.uint8)
        )
        return coco.regions(self._oriented(labels, selection.analysis.photo), bool(kind.categories))
