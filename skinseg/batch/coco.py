"""A batch's masks as one COCO file: an image for each photo, and an annotation if it has skin."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import Any, BinaryIO, NamedTuple

import cv2
import numpy as np

from skinseg import __version__, outputs
from skinseg._types import Array, Bools
from skinseg.batch.task import Report
from skinseg.images.files import file_error
from skinseg.images.roots import below


def region(mask: Bools) -> dict[str, Any]:
    """The mask's size, and the fields of an annotation that describe its pixels."""
    pixels = mask.view(np.uint8)
    by_column = cv2.transpose(pixels).ravel()
    changes = np.flatnonzero(by_column[1:] != by_column[:-1]) + 1
    # Runs take turns and start with background, which may have no pixels.
    starts = np.concatenate([[0, 0] if by_column[0] else [0], changes])
    counts = _compressed(np.diff(starts, append=mask.size))
    return {
        "segmentation": {"size": list(mask.shape), "counts": counts},
        "area": int(np.count_nonzero(mask)),
        "bbox": list(cv2.boundingRect(pixels)),
    }


def _compressed(runs: Array) -> str:
    """COCO's text form: signed numbers, five bits a character, with a sixth for "more follows"."""
    numbers = runs.copy()
    numbers[3:] -= runs[1:-2]
    columns, wanted = [], np.ones(len(numbers), bool)
    while wanted.any():
        bits = (numbers & 31).astype(np.uint8)
        numbers >>= 5
        more = wanted & (numbers != np.where(bits & 16, -1, 0))
        columns.append((ord("0") + bits + more * np.uint8(32)) * wanted)
        wanted = more
    characters = np.column_stack(columns)
    return characters[characters > 0].tobytes().decode()


class _Entry(NamedTuple):
    name: str
    size: list[int]
    offset: int | None  # of its region in the spool


def collecting(
    reports: Iterable[Report], path: Path | None, root: str, category: str
) -> Iterator[Report]:
    """Pass the reports on without their regions, and then write `path` if any photo had a result.

    Photos are named from `root`. The regions wait on disk, since a big batch's would fill memory.
    """
    if path is None:
        yield from reports
        return
    import tempfile

    entries = []
    try:
        with tempfile.TemporaryFile() as spool:
            for report in reports:
                if found := report.pop("region", None):
                    name = PurePath(below(report["input"], root)).as_posix()
                    offset = spool.tell() if found["area"] else None
                    entries.append(_Entry(name, found["segmentation"]["size"], offset))
                    spool.write(json.dumps(found).encode() + b"\n")
                yield report
            if entries:
                # A cluster reports in any order.
                _write(path, sorted(entries, key=lambda entry: entry.name), spool, category)
    except OSError as error:
        raise file_error(f"{path} (by way of {tempfile.gettempdir()})", "write", error) from error


def _write(path: Path, entries: list[_Entry], spool: BinaryIO, category: str) -> None:
    def images() -> Iterator[dict[str, Any]]:
        for number, (name, (height, width), _) in enumerate(entries, 1):
            yield {"id": number, "file_name": name, "width": width, "height": height}

    def annotations() -> Iterator[dict[str, Any]]:
        for number, entry in enumerate(entries, 1):
            if entry.offset is not None:
                spool.seek(entry.offset)
                # Training and scoring tools ignore crowd regions.
                links = {"id": number, "image_id": number, "category_id": 1, "iscrowd": 0}
                yield links | json.loads(spool.readline())

    info = {"description": "Skin masks made by skinseg", "version": __version__}
    categories = [{"id": 1, "name": category, "supercategory": "person"}]
    lists = {"licenses": [], "categories": categories, "images": images()}
    with outputs.writing(path, named=True) as temporary, open(temporary, "w", newline="") as file:
        file.write(f'{{\n "info": {json.dumps(info)}')
        for key, items in (lists | {"annotations": annotations()}).items():
            file.write(f',\n "{key}": [')
            for index, item in enumerate(items):
                file.write(f"{',' if index else ''}\n  {json.dumps(item)}")
            file.write("]")
        file.write("\n}\n")
