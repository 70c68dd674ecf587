"""Reading a folder's photos and labels, and saving the masks that a person accepts."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skinseg import outputs
from skinseg._types import Bools
from skinseg.datasets.dataset import Dataset, Pair
from skinseg.datasets.masks import Mask, MaskStyle, read_picture
from skinseg.errors import SkinsegError
from skinseg.images.files import file_error
from skinseg.images.photo import Photo
from skinseg.outputs.backups import move_aside
from skinseg.outputs.png import encode_png
from skinseg.outputs.seals import PNG_ACCEPTED, PNG_ACCEPTED_UNSEEN, PNG_MARK, digest_of


@dataclass
class Entry:
    """One photo of the folder."""

    name: str
    photo: Path
    target: Path  # where its accepted mask goes
    label: Path | None = None  # a person's mask or drawing; never a draft
    superseded: Path | None = None  # a mask in another format, which would pair with the photo too
    original: Path | None = None  # a drawing or a mask of classes, which the target overrides
    saved: str | None = None  # the hash of what this run last wrote
    unseen: bool = False  # its draft was accepted without being opened
    left_out: bool = False

    @property
    def pair(self) -> Pair:
        return Pair(self.name, self.photo, self.label or self.target)

    def hash_on_disk(self) -> str | None:
        """The hash of the mask that saving would replace, or None for no file or a draft."""
        if os.path.isfile(self.target) and not outputs.is_draft(self.target):
            with contextlib.suppress(OSError):
                return digest_of(self.target)
        return None


@dataclass(frozen=True)
class Labels(Dataset):
    """A dataset that reads only inside `roots`, and whose photos need not have masks yet."""

    roots: tuple[Path, ...] = ()  # real paths
    plain: Path | None = None  # a folder of black and white masks, laid over masks of classes

    def photo(self, entry: Entry) -> Photo:
        return self._photo(entry.pair)

    def skin(self, entry: Entry, photo: Photo) -> Bools:
        if drawing := self.drawings.get(entry.pair):
            return self._drawn(drawing, photo)
        return self._painted(entry.pair, photo)[0]

    def save(
        self,
        entry: Entry,
        skin: Bools,
        replaces: str | None,
        warn: Callable[[str], None],
        *,
        unseen: bool = False,
    ) -> None:
        """`replaces` is the hash of an earlier save that the person has seen."""
        self.check_inside(entry.target.parent)
        outputs.check_not_inputs([entry.target], [entry.photo])
        data = encode_png((skin ^ self.style.invert).view(np.uint8) * np.uint8(255), flat=True)
        data = data.replace(PNG_MARK, PNG_ACCEPTED_UNSEEN if unseen else PNG_ACCEPTED, 1)
        outputs.write(entry.target, data, seal=None, replaces=replaces, warn=warn)
        entry.label, entry.saved = entry.target, hashlib.sha256(data).hexdigest()
        entry.unseen = unseen
        if (old := entry.superseded) and os.path.lexists(old):
            try:
                warn(f"{old} is kept as {move_aside(str(old))}.")
            except OSError as error:
                raise file_error(old, "rename", error) from error
        entry.superseded = None

    def take_back(self, entry: Entry) -> str | None:
        """Remove the entry's mask picture, and return its backup if it is worth one."""
        mask = entry.label
        if mask is None or mask == entry.original:
            raise SkinsegError(
                f"{entry.photo}: it has no accepted mask to take back. To keep its label out of "
                "fits and scores, leave the photo out."
            )
        self.check_inside(mask.parent)
        backup = None
        try:
            if entry.unseen and entry.saved == entry.hash_on_disk():  # nobody's work is in it
                mask.unlink()
            else:
                backup = move_aside(str(mask))
        except OSError as error:
            raise file_error(mask, "rename", error) from error
        entry.label, entry.saved, entry.unseen = entry.original, None, False
        return backup

    def _mask(self, pair: Pair) -> Mask:
        if self.plain and pair.mask.is_relative_to(self.plain):
            self._check(pair.mask)
            return read_picture(pair.mask, MaskStyle(self.style.invert), None, self.max_megapixels)
        return super()._mask(pair)

    def _check(self, path: Path) -> None:
        self.check_inside(path)
        super()._check(path)

    def check_inside(self, path: Path) -> None:
        """Raise if a link leads from this path out of the folders that the page may use."""
        if not any(map(Path(os.path.realpath(path)).is_relative_to, self.roots)):
            raise SkinsegError(
                f"{path}: a link leads out of the folder, and the page keeps inside it. "
                "Copy the file in, or name a folder of masks with --masks."
            )
