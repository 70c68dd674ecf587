"""Finding the photos of a labelled dataset and pairing them with their masks."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from skinseg._types import Bools
from skinseg.datasets.masks import MaskStyle, read_mask
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError
from skinseg.images.files import has_output_name, has_photo_suffix, photo_stem, read_text, walk
from skinseg.images.photo import Photo, read_photo
from skinseg.images.png import is_our_output

_PHOTO_FOLDER = re.compile(r"images?|imgs?|photos?|jpegimages|originals?|pratheepan_dataset")
_MASK_FOLDER = re.compile(r"masks?|labels?|annotations?|gt|ground[ _-]?truths?|segmentations?")
_MASK_SUFFIX = re.compile(r"[ ._-](mask|gt|label|seg|segmentation|skin)s?$")


class Pair(NamedTuple):
    name: str  # the photo's path inside the dataset
    photo: Path
    mask: Path


@dataclass(frozen=True)
class Dataset:
    name: str
    pairs: tuple[Pair, ...]
    style: MaskStyle = field(default_factory=MaskStyle)
    problems: tuple[str, ...] = ()  # files that could not be paired
    skip_unusable: bool = False
    max_megapixels: float = MAX_MEGAPIXELS

    def read(self, pair: Pair) -> tuple[Photo, Bools]:
        photo = read_photo(pair.photo, self.max_megapixels)
        skin = read_mask(pair.mask, self.style, self.max_megapixels)
        height, width = photo.rgb.shape[:2]
        if skin.shape != (height, width):
            raise SkinsegError(
                f"{pair.mask}: the mask is {skin.shape[1]}×{skin.shape[0]}, but the upright photo "
                f"{pair.photo} is {width}×{height}. Save the mask at that size."
            )
        return photo, skin if photo.alpha is None else skin & (photo.alpha > 0)

    def only(self, pairs: Iterable[Pair]) -> "Dataset":
        return replace(self, pairs=tuple(pairs), problems=())


def _folded(text: str) -> str:
    # In an ASCII locale, file names arrive as escaped UTF-8 bytes.
    text = text.encode(errors="surrogateescape").decode(errors="surrogateescape")
    return unicodedata.normalize("NFC", text).casefold()


class _File(NamedTuple):
    path: Path
    name: str

    @property
    def folders(self) -> list[str]:
        return _folded(self.name).split("/")[:-1]

    @property
    def stem(self) -> str:
        return photo_stem(_folded(self.path.name))

    @property
    def place(self) -> tuple[str, ...]:
        """Its folders, less the words that tell photos from masks."""
        return tuple(
            folder.removeprefix("groundt_")
            for folder in self.folders
            if not (_PHOTO_FOLDER.fullmatch(folder) or _MASK_FOLDER.fullmatch(folder))
        )


def find_dataset(
    root: Path, *, images: Path | None = None, masks: Path | None = None, split: Path | None = None
) -> Dataset:
    """Pair the files under `root`. `images` and `masks` name folders, inside it or anywhere."""
    unreadable: list[SkinsegError] = []
    photos, mask_files = _photos_and_masks(root, images, masks, unreadable)
    if not photos or not mask_files:
        raise SkinsegError(
            f"{root}: found {len(photos)} photos and {len(mask_files)} masks. Put them in images/ "
            "and masks/ inside it, or name the two folders with --images and --masks."
        )
    owned, orphans = _assign(photos, mask_files)
    problems = [str(error) for error in unreadable]
    if split is None:
        problems += orphans
    else:
        photos = _listed(photos, split, problems)
    pairs = []
    top = os.path.commonpath([photo.path.parent for photo in photos or owned])
    for photo in photos:
        if len(found := owned[photo]) == 1:
            pairs.append(Pair(photo.path.relative_to(top).as_posix(), photo.path, found[0].path))
        elif found:
            names = ", ".join(mask.name for mask in found)
            problems.append(f"{photo.path}: several masks match it ({names}). Keep one.")
        else:
            problems.append(f"{photo.path}: no mask has its name. Add one, or remove the photo.")
    return Dataset(root.resolve().name, tuple(pairs), problems=tuple(problems))


def _files(folder: Path, unreadable: list[SkinsegError]) -> list[_File]:
    if not folder.is_dir():
        raise SkinsegError(f"{folder}: there is no such folder. Check the path.")
    paths = [
        Path(parent, name)
        for parent, names in walk(str(folder), unreadable)
        for name in names
        if has_photo_suffix(name)
    ]
    return [_File(path, path.relative_to(folder).as_posix()) for path in paths]


def _photos_and_masks(
    root: Path, images: Path | None, masks: Path | None, unreadable: list[SkinsegError]
) -> tuple[list[_File], list[_File]]:
    images, masks = (
        root / folder if folder and (root / folder).is_dir() else folder
        for folder in (images, masks)
    )
    if masks is None and root.resolve().parent.name == "Pratheepan_Dataset":
        masks = root.resolve().parents[1] / "Ground_Truth" / f"GroundT_{root.resolve().name}"
    files = _files(root, unreadable) if not (images and masks) else []

    def inside(pattern: re.Pattern[str]) -> list[_File]:
        return [file for file in files if any(map(pattern.fullmatch, file.folders))]

    mask_files = _files(masks, unreadable) if masks else inside(_MASK_FOLDER)
    mask_files = mask_files or _named_like_masks(files)
    taken = {os.path.abspath(file.path) for file in mask_files}
    candidates = _files(images, unreadable) if images else inside(_PHOTO_FOLDER) or files
    photos = [
        file
        for file in candidates
        # What skinseg wrote beside the photos is not a photo.
        if os.path.abspath(file.path) not in taken
        and not (has_output_name(file.path.name) or is_our_output(str(file.path)))
    ]
    return photos, mask_files


def _named_like_masks(files: list[_File]) -> list[_File]:
    """dark_skin.jpg is a photo after all if there is a dark_skin_mask.png."""
    endings = [file for file in files if _MASK_SUFFIX.search(file.stem)]
    owners = {_MASK_SUFFIX.sub("", file.stem) for file in endings}
    return [file for file in endings if file.stem not in owners]


def _assign(photos: list[_File], masks: list[_File]) -> tuple[dict[_File, list[_File]], list[str]]:
    """Give each mask to the photo of its name; folders settle a tie."""
    by_name = defaultdict(list)
    for photo in photos:
        by_name[photo.stem].append(photo)
        by_name[_folded(photo.path.name)].append(photo)
    owned: dict[_File, list[_File]] = {photo: [] for photo in photos}
    orphans = []
    for mask in masks:
        named = by_name[mask.stem], by_name[_MASK_SUFFIX.sub("", mask.stem)]
        beside = ([photo for photo in group if photo.place == mask.place] for group in named)
        owners = next(filter(None, (*beside, *named)), [])
        if len(owners) == 1:
            owned[owners[0]].append(mask)
        elif owners:
            names = ", ".join(photo.name for photo in owners)
            orphans.append(f"{mask.path}: it could belong to any of {names}. Rename them apart.")
        else:
            orphans.append(f"{mask.path}: no photo has its name. Add one, or remove the mask.")
    return owned, orphans


def _listed(photos: list[_File], split: Path, problems: list[str]) -> list[_File]:
    by_stem = defaultdict(list)
    for photo in photos:
        by_stem[photo.stem].append(photo)

    def matching(entry: str) -> list[_File]:
        wanted = PurePosixPath(_folded(entry).replace("\\", "/"))
        found = by_stem[photo_stem(wanted.name)]
        if folders := wanted.parent.parts:
            paths = {photo: PurePosixPath(_folded(photo.path.as_posix())) for photo in found}
            found = [photo for photo in found if _same_tail(paths[photo].parent.parts, folders)]
        return [photo for photo in found if _folded(photo.path.name) == wanted.name] or found

    chosen = set()
    for number, line in enumerate(read_text(split).splitlines(), 1):
        entry = line.strip().strip("\"'")
        found = matching(entry)
        if len(found) == 1:
            chosen.add(found[0])
        elif found:
            problems.append(
                f"{split}, line {number}: several photos are {entry!r}. Add the folder."
            )
        elif entry.strip(",;") and not entry.startswith("#"):
            problems.append(f"{split}, line {number}: no photo is {entry!r}. List one name a line.")
    if not chosen and not problems:
        raise SkinsegError(f"{split}: the list is empty. Write one photo's name a line.")
    return [photo for photo in photos if photo in chosen]


def _same_tail(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    return all(a == b for a, b in zip(reversed(one), reversed(other), strict=False))
