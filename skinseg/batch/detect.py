"""The work of `skinseg detect`: read each photo, mask it, and write a picture."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skinseg import outputs
from skinseg._types import Array, Bools
from skinseg.batch import coco
from skinseg.batch.destination import STANDARD_STREAM
from skinseg.batch.job import Job, Worker
from skinseg.batch.naming import Naming
from skinseg.batch.plan import Plan
from skinseg.batch.run import Listener, run_batch
from skinseg.batch.saved_masks import read_saved_mask
from skinseg.batch.task import BatchOptions, Report, Task
from skinseg.effects import skin_colour
from skinseg.effects.output_types import OUTPUT_TYPES
from skinseg.effects.selection import Selection
from skinseg.errors import SkinsegError, WrongCallError
from skinseg.images.photo import Photo, from_stored, turn_back
from skinseg.images.render import CleanUp
from skinseg.inference.engine import ModelOptions
from skinseg.outputs.photos import TIFF, encode_photo
from skinseg.outputs.png import encode_png


class DetectOptions(NamedTuple):
    """Each field is a flag of the command."""

    output_type: str
    invert: bool
    clean_up: CleanUp
    orientation: str
    from_masks: Path | None
    coco: Path | None
    replace_accepted: bool
    as_json: bool  # only then is the skin's colour measured


def detect_photos(
    batch: BatchOptions, model: ModelOptions, options: DetectOptions, listener: Listener
) -> None:
    """Write an output for each photo, and tell `listener`."""
    name, kind = options.output_type, OUTPUT_TYPES[options.output_type]
    if options.from_masks and not kind.from_mask:
        raise WrongCallError(f"--output-type {name} needs the model. Drop --from-masks.")
    if options.invert and kind.palette:
        raise WrongCallError(f"--output-type {name} has no opposite. Drop --invert.")
    naming = Naming(name, (".png", *TIFF.suffixes) if kind.draw_16_bit else (".png",))
    plan = Plan(batch, naming, options.from_masks, options.coco)
    # This also fetches the large model's encoder, once, before any worker needs it.
    engine = model.engine() if plan.uses(model) else None
    if engine and name == "parts":
        engine.require_parts()
    collect = functools.partial(
        coco.collecting,
        path=options.coco,
        root=plan.inputs.parent(),
        category="not skin" if options.invert else "skin",
    )
    listener.start(plan.count)
    run_batch(DetectJob(batch, engine, options), plan, plan.problems, listener, collect)
    plan.finish()


@dataclass(frozen=True)
class DetectJob(Job):
    options: DetectOptions

    def process(self, task: Task, worker: Worker, report: Report) -> None:
        photo, kind = self.read_as(from_stored, task), OUTPUT_TYPES[self.options.output_type]
        selection = self._selection(task, photo, worker.threads)
        if kind.draw_16_bit and task.output.lower().endswith(TIFF.suffixes):
            picture = self._oriented(kind.draw_16_bit(selection), photo)
            data = encode_photo(picture, TIFF)
        else:
            picture = self._oriented(kind.draw(selection), photo)
            data = encode_png(picture, flat=kind.flat, palette=kind.palette)
        report["warnings"] = self.notes(photo)
        self.write(task, data, report)
        report["width"], report["height"] = picture.shape[1], picture.shape[0]
        report["skin_share"] = selection.skin_share()
        if self.options.as_json:
            rgb = report["skin_rgb"] = skin_colour.mean_rgb(photo.rgb, selection.skin)
            report["skin_lab"] = rgb and skin_colour.to_lab(rgb)
        if self.options.coco:
            report["region"] = coco.region(self._selected(selection))

    def is_done(self, task: Task, report: Report) -> bool:
        """An accepted mask stays too. The mask of a skipped photo still goes in the COCO file."""
        accepted = task.output != STANDARD_STREAM and outputs.is_accepted(task.output)
        if accepted and not self.options.replace_accepted:
            report["accepted"] = True
        elif not super().is_done(task, report):
            return False
        if self.options.coco:
            report["region"] = coco.region(self._skipped_mask(task, accepted))
        return True

    def _skipped_mask(self, task: Task, accepted: bool) -> Bools:
        photo = self.read_as(from_stored, task)
        if not (OUTPUT_TYPES[self.options.output_type].holds_mask or accepted):
            return self._selected(self._selection(task, photo, threads=1))
        mask = read_saved_mask(task.output, self.batch.max_megapixels)
        if mask.shape != self._oriented(photo.rgb[..., 0], photo).shape:
            raise SkinsegError(
                f"{task.output}: this mask is not the size of {task.input}, so it cannot go in the "
                "COCO file. Move it away, or drop --skip-existing."
            )
        return mask

    def _selection(self, task: Task, photo: Photo, threads: int) -> Selection:
        analysis = self.analyse(task, photo, threads)
        return Selection(analysis, self.options.clean_up, self.options.invert)

    def _oriented(self, picture: Array, photo: Photo) -> Array:
        as_stored = self.options.orientation == "stored"
        return turn_back(picture, photo.orientation) if as_stored else picture

    def _selected(self, selection: Selection) -> Bools:
        selected = (selection.skin ^ selection.invert).view(np.uint8)
        return self._oriented(selected, selection.analysis.photo).view(np.bool_)
