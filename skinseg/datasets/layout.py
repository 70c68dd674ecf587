"""Telling photos from labels in a folder, and which kind of labels it has."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from skinseg.datasets.classes import LabelClass, listed
from skinseg.datasets.files import (
    MASK_FOLDER,
    PHOTO_FOLDER,
    SIDE_FOLDER,
    File,
    Listing,
    inside,
    list_files,
    named_like_masks,
)
from skinseg.datasets.label_files import pair_label_files
from skinseg.datasets.pairing import Pairing
from skinseg.effects.output_types import has_output_name
from skinseg.errors import FileError, SkinsegError
from skinseg.outputs.png import is_our_output
from skinseg.outputs.seals import is_draft


class Layout(NamedTuple):
    pairing: Pairing
    classes: tuple[LabelClass, ...]  # of the drawn labels
    problems: list[str]


def find_layout(root: Path, images: Path | None, masks: Path | None) -> Layout:
    """`masks` is a folder, or one label file."""
    unreadable: list[FileError] = []
    files = list_files(root, unreadable) if not (images and masks) else Listing([], [])
    pictures = list_files(images, unreadable).pictures if images else files.pictures
    side = set(inside(pictures, SIDE_FOLDER))
    pictures = [file for file in pictures if file not in side]
    candidates = pictures if images else inside(pictures, PHOTO_FOLDER) or pictures
    # What skinseg wrote beside the photos is not a photo.
    candidates = [
        file
        for file in candidates
        if not (has_output_name(file.path.name) or is_our_output(str(file.path)))
    ]
    mask_files, documents = _label_files(files, images, masks, unreadable)
    problems = [str(error) for error in unreadable]

    painted = Pairing(_without(candidates, mask_files))
    for mask in mask_files:
        painted.add_picture(mask)
    used = [labels.file for group in painted.owned.values() for labels in group]

    drawn, classes, label_files, faults = pair_label_files(documents, _without(candidates, used))

    # The kind that labels more photos is used; on a tie, the pictures.
    if _labelled(drawn) > _labelled(painted) or (label_files and not used):
        if used:
            drawn.notes.append(_unused(used, label_files))
        return Layout(drawn, classes, problems + faults)
    if faults and not used:
        raise SkinsegError("\n".join(faults[:20]))
    if not painted.owned or not mask_files:
        raise SkinsegError(
            f"{masks or root}: found {len(painted.owned)} photos and {len(mask_files)} masks, and "
            "no export of a labelling tool. Put them in images/ and masks/ inside one folder, "
            "or name the two folders with `images` and `masks`."
        )
    if _labelled(drawn):
        painted.notes.append(_unused(label_files, used))
    # If the real labels are unreadable, say so rather than score against detect's own masks.
    return Layout(painted, (), problems + ([] if _labelled(painted) else faults))


def _label_files(
    files: Listing, images: Path | None, masks: Path | None, unreadable: list[FileError]
) -> Listing:
    if masks is None:
        pictures = inside(files.pictures, MASK_FOLDER) or named_like_masks(files.pictures)
        return Listing(pictures, files.documents)
    if os.path.isfile(masks):
        return Listing([], [File(masks, masks.name)])
    pictures, documents = list_files(masks, unreadable)
    if images and os.path.samefile(images, masks):
        return Listing(inside(pictures, MASK_FOLDER) or named_like_masks(pictures), documents)
    return Listing(pictures or ([] if documents else named_like_masks(files.pictures)), documents)


def _without(files: Iterable[File], others: Iterable[File]) -> list[File]:
    taken = {os.path.abspath(file.path) for file in others}
    return [file for file in files if os.path.abspath(file.path) not in taken]


def _labelled(pairing: Pairing) -> int:
    """How many photos have labels, other than detect's own masks."""
    return sum(any(_is_own_label(file) for file, _ in group) for group in pairing.owned.values())


def _is_own_label(file: File) -> bool:
    # A background photo of a YOLO set has a label file in name only.
    return os.path.lexists(file.path) and not (has_output_name(file.name) or is_draft(file.path))


def _unused(unused: Iterable[File], used: Iterable[File]) -> str:
    left, taken = (listed(file.name for file in list(files)[:3]) for files in (unused, used))
    return (
        f"there are two kinds of labels. Those like {taken} are used, and not {left}. "
        "Choose with `masks`."
    )
