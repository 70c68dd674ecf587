"""Keeping an export's folder to what the last export wrote, and noting one that was cut short."""

import contextlib
import os
from collections.abc import Collection
from pathlib import Path

from skinseg import outputs
from skinseg.images.files import EXPORT_FOLDER, file_error, is_stray

EARLIER = "earlier"  # the folder for what an export no longer holds
_UNFINISHED = ".unfinished"


def note_start(root: Path, place: str) -> None:
    outputs.overwrite(root / EXPORT_FOLDER / _UNFINISHED, place.encode())


def note_end(root: Path) -> None:
    with contextlib.suppress(OSError):
        (root / EXPORT_FOLDER / _UNFINISHED).unlink()


def unfinished(root: Path, places: Collection[str]) -> Path | None:
    """Where an export was being written when the server stopped, if one was."""
    note = root / EXPORT_FOLDER / _UNFINISHED
    with contextlib.suppress(OSError):
        if note.is_file() and (place := note.read_text(errors="replace")) in places:
            return note.with_name(place)
    return None


def sweep(folder: Path, earlier: Path, written: Collection[Path]) -> list[str]:
    """Move our other outputs from `folder` to `earlier`. Return what the user should know."""
    moved, notes = 0, []
    for parent, folders, names in os.walk(folder):
        outputs.remove_abandoned(parent)
        links = (name for name in folders if os.path.islink(os.path.join(parent, name)))
        for path in (Path(parent, name) for name in sorted([*names, *links])):
            if path in written or not os.path.lexists(path):
                continue
            if path.is_symlink() or not outputs.is_unchanged(path):
                if not is_stray(path.name):
                    notes.append(f"{path} is not from this export. Look at it before you share.")
                continue
            try:
                _move(path, earlier / path.relative_to(folder))
                moved += 1
            except OSError as error:
                notes.append(f"{file_error(path, 'move', error)} It is from an earlier export.")
    if moved:
        files = "1 file" if moved == 1 else f"{moved:,} files"
        notes.insert(0, f"Moved {files} of an earlier export out of this folder, to {earlier}.")
    return notes


def _move(path: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if os.path.lexists(target) and not outputs.is_unchanged(target):
        outputs.move_aside(str(target))
    os.replace(path, target)
