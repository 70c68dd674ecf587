"""The photos of a folder, the labels that they have, and where new masks go.

Photos are told from masks and paired with them as `evaluate` does it, so that it finds what is
saved here.
"""

import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from skinseg import outputs
from skinseg.datasets import files
from skinseg.datasets.classes import LabelClass
from skinseg.datasets.dataset import Pair
from skinseg.datasets.drawings import Drawing
from skinseg.datasets.files import File
from skinseg.datasets.label_files import pair_label_files
from skinseg.datasets.left_out import left_out_photos
from skinseg.datasets.legends import find_legends
from skinseg.datasets.masks import MaskStyle
from skinseg.datasets.pairing import Pairing
from skinseg.effects.output_types import has_output_name
from skinseg.errors import FileError, WrongCallError
from skinseg.images.files import photo_stem
from skinseg.outputs.png import is_our_output
from skinseg.outputs.seals import is_accepted_unseen
from skinseg.review.labels import Entry, Labels

_MAX_NOTES = 20  # about label files
_MASKS = "masks"
_OVER_CLASSES = "skin-masks"  # a mask of skin alone cannot stand among masks of several classes


@dataclass(frozen=True)
class Folder:
    root: Path
    masks: Path | None  # None if each mask stands beside its photo
    entries: list[Entry]
    labels: Labels
    notes: list[str]  # for the user

    def reviewed(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.label and not entry.left_out]


def open_folder(root: Path, masks: Path | None, style: MaskStyle, max_megapixels: float) -> Folder:
    unreadable: list[FileError] = []
    listing = files.list_files(root, unreadable)
    if masks:
        masks = _checked(root, root / masks if (root / masks).exists() else masks)
    photos, found, notes = _photos_and_masks(listing.pictures, masks)
    drawn, classes = _read_drawings(listing.documents, photos, notes)
    photos = list(dict.fromkeys([*photos, *drawn]))
    roots = tuple(Path(os.path.realpath(path)) for path in (root, masks) if path)
    if masks:
        found = _pictures_in(masks, unreadable)
    owned = _paired(photos, found)
    masks = masks or _masks_folder(root, owned)
    legends = find_legends((file.path.parent for file in found), roots)
    labels = Labels(root.resolve().name, (), style, legends=legends, roots=roots)

    if found and (legends or style.labels) and not all(_is_ours(f.path) for f in found):
        masks = root / _OVER_CLASSES
        entries = _entries(photos, _paired(photos, _pictures_in(masks, unreadable)), masks)
        for entry, photo in zip(entries, photos, strict=True):
            entry.original = _label(owned[photo])
        notes.append(
            f"These masks have classes, so they stay as they are, and yours go to {masks}. "
            f"Pass --masks {_OVER_CLASSES} to evaluate and tune."
        )
        labels = replace(labels, plain=masks)
    else:
        entries = _entries(photos, owned, masks)
        labels = replace(labels, plain=masks if style.labels else None)
    drawings, left_out = {}, left_out_photos([root])
    for entry, photo in zip(entries, photos, strict=True):
        if photo in drawn and not (entry.original or drawn[photo].is_unlabelled):
            entry.original = drawn[photo].source
            drawings[Pair(entry.name, entry.photo, entry.original)] = drawn[photo]
        entry.label = entry.label or entry.original
        entry.unseen = bool(entry.label and is_accepted_unseen(entry.label))
        entry.left_out = os.path.abspath(entry.photo) in left_out
    if any(entry.pair in drawings for entry in entries):
        notes.append(
            "The drawn labels stay as they are, and yours are saved as pictures. "
            f"Pass --masks {masks or root} to evaluate and tune to use yours."
        )
    labels = replace(labels, drawings=drawings, classes=classes, max_megapixels=max_megapixels)
    notes += map(str, unreadable)
    return Folder(root, masks, entries, labels, notes)


def _checked(root: Path, masks: Path) -> Path | None:
    if os.path.lexists(masks) and not os.path.isdir(masks):
        raise WrongCallError(f"{masks}: this is not a folder. Give --masks a folder.")
    if masks.resolve() == root.resolve():
        return None
    if root.resolve().is_relative_to(masks.resolve()):
        raise WrongCallError(f"{masks}: it holds the photos too. Give --masks a folder of its own.")
    return masks


def _is_ours(path: Path) -> bool:
    return is_our_output(str(path))


def _pictures_in(folder: Path, unreadable: list[FileError]) -> list[File]:
    return files.list_files(folder, unreadable).pictures if folder.is_dir() else []


def _photos_and_masks(
    pictures: list[File], masks: Path | None
) -> tuple[list[File], list[File], list[str]]:
    """The photos, the masks among them, and a note of what is left out."""
    found = files.inside(pictures, files.MASK_FOLDER)
    aside = {*found, *files.inside(pictures, files.SIDE_FOLDER)}
    if masks:
        top = os.path.join(os.path.abspath(masks), "")
        aside.update(file for file in pictures if os.path.abspath(file.path).startswith(top))
    rest = [file for file in pictures if file not in aside]
    stems = {file.stem for file in rest}
    # dark_skin.jpg is a photo unless there is a dark.jpg.
    beside = [f for f in files.named_like_masks(rest) if files.MASK_SUFFIX.sub("", f.stem) in stems]
    aside.update(beside)
    rest = [
        file
        for file in rest
        if not (file in aside or has_output_name(file.name) or _is_ours(file.path))
    ]
    photos = files.inside(rest, files.PHOTO_FOLDER) or rest
    notes = []
    if left_out := len(rest) - len(photos):
        notes.append(
            f"As in a dataset, only the photos in folders such as {photos[0].path.parent} count. "
            f"Move the other {left_out:,} there to review them."
        )
    return photos, found or beside, notes


def _paired(photos: list[File], masks: list[File]) -> dict[File, list[File]]:
    pairing = Pairing(photos if masks else ())
    for mask in masks:
        pairing.add_picture(mask)
    return {photo: [one.file for one in pairing.owned.get(photo, ())] for photo in photos}


def _label(masks: list[File]) -> Path | None:
    own = [mask.path for mask in masks if not outputs.is_draft(mask.path)]
    return max(own, key=_is_ours, default=None)


def _masks_folder(root: Path, owned: dict[File, list[File]]) -> Path | None:
    """A new masks/ would hide the labels that stand beside their photos."""
    for masks in filter(None, owned.values()):
        top = masks[0].name.partition("/")[0]
        if files.inside(masks, files.MASK_FOLDER):
            return root / (top if files.MASK_FOLDER.fullmatch(top.lower()) else _MASKS)
        if _label(masks):
            return None
    return root / _MASKS


def _entries(photos: list[File], owned: dict[File, list[File]], masks: Path | None) -> list[Entry]:
    tops = {photo.name.rpartition("/")[0].partition("/")[0] for photo in photos}
    under_images = len(tops) == 1 and files.PHOTO_FOLDER.fullmatch(tops.pop().lower())
    namesakes = Counter((photo.place, photo.stem) for photo in photos)
    entries = []
    for photo in photos:
        name = photo.name.partition("/")[2] if under_images else photo.name
        entry = _new_entry(name, photo.path, masks, namesakes[photo.place, photo.stem] > 1)
        entry.label = _label(owned[photo])
        if old := entry.label or next((mask.path for mask in owned[photo]), None):
            entry.target = old if old.suffix.lower() == ".png" else old.with_suffix(".png")
            entry.superseded = None if old == entry.target else old
        entries.append(entry)
    return entries


def _new_entry(name: str, photo: Path, masks: Path | None, has_namesake: bool) -> Entry:
    start = name if has_namesake else photo_stem(name).removesuffix(".json")
    if masks:
        return Entry(name, photo, masks / f"{start}.png")
    return Entry(name, photo, photo.with_name(f"{start.rpartition('/')[2]}.mask.png"))


def _read_drawings(
    documents: list[File], photos: list[File], notes: list[str]
) -> tuple[dict[File, Drawing], tuple[LabelClass, ...]]:
    """Each photo's drawn labels. A LabelMe file that holds its photo stands for that too."""
    pairing, classes, _, faults = pair_label_files(documents, photos)
    notes += [*faults, *pairing.notes][:_MAX_NOTES]
    drawn = {
        photo: one.drawing for photo, group in pairing.owned.items() for one in group if one.drawing
    }
    return drawn, classes
