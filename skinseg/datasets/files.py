"""The files of a dataset's folder, and what their names say of them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from skinseg.datasets.classes import folded
from skinseg.errors import FileError, SkinsegError
from skinseg.images.files import has_photo_suffix, photo_stem, walk

PHOTO_FOLDER = re.compile(r"images?|imgs?|photos?|jpegimages|originals?|pratheepan_dataset")
MASK_FOLDER = re.compile(
    r"masks?|labels?|annotations?|gt|ground[ _-]?truths?|segmentations?|segmentationclass(png)?"
)
MASK_SUFFIX = re.compile(r"[ ._-](mask|gt|label|seg|segmentation|skin)s?$")
# VOC's masks of instances, and LabelMe's previews.
SIDE_FOLDER = re.compile(r"segmentationobject.*|segmentationclassvisualization")
# CelebAMask-HQ's parts. Each covers those before it: its "skin" lies under the eyes and lips too.
FACE_PARTS = (  # in the order in which CelebAMask-HQ's own script paints them
    *("skin", "nose", "eye_g", "l_eye", "r_eye", "l_brow", "r_brow", "l_ear", "r_ear", "mouth"),
    *("u_lip", "l_lip", "hair", "hat", "ear_r", "neck_l", "neck", "cloth"),
)
PART_PICTURE = re.compile(rf"([0-9]+)_({'|'.join(FACE_PARTS)})\.png")
TASK_MASK = re.compile(r"task-\d+-annotation-\d+-by-.*\.(png|npy)")  # from Label Studio's brush
_DOCUMENT = re.compile(r".*\.(json|txt)|annotations.*\.xml", re.DOTALL)


class File(NamedTuple):
    path: Path
    name: str  # its path inside the folder that was searched

    @property
    def folders(self) -> list[str]:
        return folded(self.name).split("/")[:-1]

    @property
    def stem(self) -> str:
        name = folded(self.path.name)
        return name.rpartition(".")[0] if name.endswith((".json", ".txt")) else photo_stem(name)

    @property
    def place(self) -> tuple[str, ...]:
        """Its folders, less the words that tell photos from masks."""
        return tuple(
            folder.removeprefix("groundt_")
            for folder in self.folders
            if not (PHOTO_FOLDER.fullmatch(folder) or MASK_FOLDER.fullmatch(folder))
        )


class Listing(NamedTuple):
    pictures: list[File]
    documents: list[File]  # files that may hold drawn labels, or a part of a photo's labels


def list_files(folder: Path, unreadable: list[FileError]) -> Listing:
    if not os.path.isdir(folder):
        raise SkinsegError(f"{folder}: there is no such folder. Check the path.")
    listing = Listing([], [])
    for parent, names in walk(str(folder), unreadable):
        has_parts = _holds_face_parts(parent, names)
        for name in names:
            path, lower = Path(parent, name), name.lower()
            file = File(path, path.relative_to(folder).as_posix())
            is_part = has_parts and PART_PICTURE.fullmatch(lower)
            if is_part or TASK_MASK.fullmatch(lower) or _DOCUMENT.fullmatch(lower):
                if os.path.isfile(path):
                    listing.documents.append(file)
            elif has_photo_suffix(name):
                listing.pictures.append(file)
    return listing


def _holds_face_parts(folder: str, names: list[str]) -> bool:
    """Whether a folder is one of CelebAMask-HQ's. Elsewhere, 1_skin.png is a plain mask."""
    found = filter(None, (PART_PICTURE.fullmatch(name.lower()) for name in names))
    parts = {match[2] for match in found}
    return "celebamask-hq-mask-anno" in folder.lower() or ("skin" in parts and len(parts) > 1)


def inside(files: Iterable[File], pattern: re.Pattern[str]) -> list[File]:
    return [file for file in files if any(map(pattern.fullmatch, file.folders))]


def named_like_masks(files: Iterable[File]) -> list[File]:
    """dark_skin.jpg is a photo after all if there is a dark_skin_mask.png."""
    endings = [file for file in files if MASK_SUFFIX.search(file.stem)]
    owners = {MASK_SUFFIX.sub("", file.stem) for file in endings}
    return [file for file in endings if file.stem not in owners]
