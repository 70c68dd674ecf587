"""Finding and reading the masks that `--from-masks` uses in place of a model."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath

from skinseg import outputs
from skinseg._types import Bools
from skinseg.batch.task import Task
from skinseg.errors import SkinsegError, WrongCallError
from skinseg.images.files import folded, photo_stem
from skinseg.images.photo import Photo, read_photo
from skinseg.inference.analysis import Analysis
from skinseg.outputs.png import is_grey_png, is_users_picture

_ENDINGS_BESIDE = (".mask.png", "_mask.png")  # in the photo's own folder, x.png would be a photo
_ENDINGS = (".png", *_ENDINGS_BESIDE, ".tif", ".tiff", ".bmp")


class MaskFolder:
    """A folder of masks that are named after their photos, as `detect -o` and `review` do it."""

    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise WrongCallError(f"{path}: this is not a folder. Give --from-masks a folder.")
        self.path = path

    def find(self, root: str, folder: str, names: Sequence[str]) -> dict[str, str]:
        """Return the mask's path for each photo in `folder`, which lies below the input `root`.

        For a photo without a mask, it is the path at which one was expected.
        """
        places = [str(self.path / way) for way in _ways_down(root, folder)]
        existing = list(filter(os.path.isdir, places))
        stems = Counter(folded(photo_stem(name)) for name in names)
        masks = {}
        for name in names:
            # x.png could belong to either of x.jpg and x.tif, so each needs its full name.
            starts = [name] if stems[folded(photo_stem(name))] > 1 else [photo_stem(name), name]
            found = (mask for place in existing for mask in _masks_in(place, starts, folder))
            beside = os.path.realpath(places[-1]) == os.path.realpath(folder)
            ending = _ENDINGS_BESIDE[0] if beside else _ENDINGS[0]
            masks[name] = next(found, os.path.join(places[-1], starts[0] + ending))
        return masks


def _ways_down(root: str, folder: str) -> list[PurePath]:
    """Return the subfolders in which the masks of `folder` may lie, the most specific first.

    The last is the way from `root`. Masks made for a larger tree lie deeper than that, and those
    of a dataset leave out its images/.
    """
    parts = PurePath(os.path.abspath(folder)).parts[1:]
    below = PurePath(os.path.relpath(folder or ".", root or ".")).parts
    shortest = len(below) - (below[:1] == ("images",))
    return [PurePath(*parts[start:]) for start in range(len(parts) - shortest + 1)]


def _masks_in(place: str, starts: list[str], photo_folder: str) -> Iterator[str]:
    beside = os.path.realpath(place) == os.path.realpath(photo_folder)
    endings = _ENDINGS_BESIDE if beside else _ENDINGS
    paths = (os.path.join(place, start + ending) for start in starts for ending in endings)
    # `detect` writes x.mask.png where x.png is a colour picture, so such a picture comes last.
    yield from sorted(filter(os.path.isfile, paths), key=is_users_picture)


def saved_analysis(photo: Photo, task: Task, max_megapixels: float) -> Analysis:
    """Return the results that the task's saved mask gives for its photo."""
    if not (task.mask and os.path.isfile(task.mask)):
        raise SkinsegError(
            f"{task.input}: its mask {task.mask} is missing. Save one there, or run "
            "this photo without --from-masks."
        )
    mask = read_saved_mask(task.mask, max_megapixels)
    if mask.shape != photo.rgb.shape[:2]:
        (height, width), (rows, columns) = photo.rgb.shape[:2], mask.shape
        raise SkinsegError(
            f"{task.input}: its mask {task.mask} is {columns}×{rows}, but the upright "
            f"photo is {width}×{height}. Save the mask at that size."
        )
    return Analysis(photo, None, mask=mask)


def read_saved_mask(path: str, max_megapixels: float) -> Bools:
    """Read a mask that skinseg wrote, or that a person painted or corrected."""
    if outputs.is_draft(path) and is_grey_png(path):  # its soft levels are no classes
        return read_photo(path, max_megapixels).rgb[..., 0] > 127
    from skinseg.datasets.masks import MaskStyle, read_mask

    try:
        return read_mask(Path(path), MaskStyle(), max_megapixels)
    except SkinsegError as error:
        if "mask_label" not in str(error).replace("-", "_"):
            raise
        # The reader's remedy is an option that only the commands on datasets have.
        raise SkinsegError(
            f"{path}: this picture has several colours or classes, so it is not clear what is "
            "skin. Save the mask as white skin on black."
        ) from error
