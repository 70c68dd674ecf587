"""Opening datasets from plain options, which have the names of the command line's."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias, TypedDict, Unpack

from skinseg.datasets.classes import Label
from skinseg.datasets.dataset import Dataset, find_dataset
from skinseg.datasets.files import PHOTO_FOLDER
from skinseg.datasets.masks import MaskStyle
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError, SkinsegWarning

PathLike: TypeAlias = str | os.PathLike[str]


class DatasetOptions(TypedDict, total=False):
    split: PathLike | None
    images: PathLike | None
    masks: PathLike | None
    invert_masks: bool
    mask_label: Label | Iterable[Label] | None
    cutout_masks: bool
    turn_masks: bool | None
    skip_unusable: bool
    max_megapixels: float


class OptionsError(SkinsegError):
    """The options contradict each other, or one is missing."""


def open_dataset(root: PathLike | None = None, **options: Unpack[DatasetOptions]) -> Dataset:
    """`root` may be left out if `images` and `masks` are given."""
    if unknown := options.keys() - DatasetOptions.__annotations__.keys():
        raise TypeError(
            f"Unknown options: {', '.join(sorted(unknown))}. "
            f"A dataset takes {', '.join(DatasetOptions.__annotations__)}."
        )
    style = _style(options)
    images, masks = _path(options.get("images")), _path(options.get("masks"))
    if root is None and not (images and masks):
        raise OptionsError("Give a DATASET, or both --images and --masks.")
    found = find_dataset(
        _path(root) or Path(), images=images, masks=masks, split=_path(options.get("split"))
    )
    return replace(
        found,
        name=_name(images) if root is None and images else found.name,
        style=style,
        skip_unusable=options.get("skip_unusable", False),
        max_megapixels=options.get("max_megapixels", MAX_MEGAPIXELS),
    )


def open_with_validation(
    root: PathLike | None = None,
    validation: PathLike | None = None,
    validation_split: PathLike | None = None,
    **options: Unpack[DatasetOptions],
) -> tuple[Dataset, Dataset | None]:
    """The main set less any validation photos, and the validation set, read in the same way."""
    main = open_dataset(root, **options)
    if validation is None and validation_split is None:
        return main, None
    options["split"] = validation_split
    if validation is not None:
        options["images"] = _if_inside(validation, options.get("images"))
        options["masks"] = _if_inside(validation, options.get("masks"))
    held = open_dataset(validation or root, **options)
    taken = {pair.photo.resolve() for pair in held.pairs}
    rest = tuple(pair for pair in main.pairs if pair.photo.resolve() not in taken)
    if not rest:
        message = "the validation photos are the fitted ones, which flatters."
        warnings.warn(message, SkinsegWarning, stacklevel=2)
    return replace(main, pairs=rest or main.pairs), held


def _style(options: DatasetOptions) -> MaskStyle:
    given = options.get("mask_label")
    if given is None:
        given = ()
    labels = (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
    if labels and options.get("cutout_masks"):
        raise OptionsError("Give --mask-label or --cutout-masks, not both.")
    return MaskStyle(
        invert=options.get("invert_masks", False),
        labels=labels,
        cutout=options.get("cutout_masks", False),
        turn=options.get("turn_masks"),
    )


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def _name(images: Path) -> str:
    folder = images.resolve()
    return folder.parent.name if PHOTO_FOLDER.fullmatch(folder.name.lower()) else folder.name


def _if_inside(root: PathLike, path: PathLike | None) -> PathLike | None:
    """A folder that was named for the main set applies to another set only if that has one too."""
    if path is None or os.path.isabs(path) or not os.path.exists(Path(root, path)):
        return None
    return path
