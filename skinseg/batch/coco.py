"""A batch's masks as one COCO file: an image for each photo, and annotations of its skin."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, BinaryIO, NamedTuple

import cv2
import numpy as np

from skinseg import __version__, outputs
from skinseg._types import Array
from skinseg.batch.task import Regions, Report
from skinseg.images.files import file_error
from skinseg.images.roots import below


def regions(labels: Array, are_categories: bool = False) -> Regions:
    """Describe the pixels of each nonzero label, or of a mask, as annotations do."""
    height = len(labels)
    by_column = cv2.transpose(labels.view(np.uint8) if labels.dtype == bool else labels).ravel()
    starts = np.concatenate([[0], np.flatnonzero(by_column[1:] != by_column[:-1]) + 1])
    runs, values = np.column_stack([starts, [*starts[1:], labels.size]]), by_column[starts]
    annotations = []
    for label in np.unique(values[values > 0]).tolist():
        own = runs[values == label]
        # Runs take turns and start with background, which may have no pixels.
        counts = np.trim_zeros(np.diff(own.ravel(), prepend=0, append=labels.size), "b")
        (left, top), (right, bottom) = (
            np.divmod(own[:, 0], height),
            np.divmod(own[:, 1] - 1, height),
        )
        first, last = (0, height - 1) if (right > left).any() else (top.min(), bottom.max())
        box = left[0], first, right[-1] + 1 - left[0], last + 1 - first
        annotations.append(
            {
                "category_id": label if are_categories else 1,
                "iscrowd": 0,  # training and scoring tools ignore crowd regions
                "segmentation": {"size": list(labels.shape), "counts": _compressed(counts)},
                "area": int(np.diff(own).sum()),
                "bbox": list(map(int, box)),
            }
        )
    return {"size": list(labels.shape), "annotations": annotations}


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
    offset: int  # of its annotations in the spool


def collecting(
    reports: Iterable[Report], path: Path | None, root: str, categories: Sequence[str]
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
                if found := report.pop("regions", None):
                    name = PurePath(below(report["input"], root)).as_posix()
                    entries.append(_Entry(name, found["size"], spool.tell()))
                    spool.write(json.dumps(found["annotations"]).encode() + b"\n")
                yield report
            if entries:
                # A cluster reports in any order.
                _write(path, sorted(entries, key=lambda entry: entry.name), spool, categories)
    except OSError as error:
        raise file_error(f"{path} (by way of {tempfile.gettempdir()})", "write", error) from error


def _write(path: Path, entries: list[_Entry], spool: BinaryIO, names: Sequence[str]) -> None:
    def images() -> Iterator[dict[str, Any]]:
        for number, (name, (height, width), _) in enumerate(entries, 1):
            yield {"id": number, "file_name": name, "width": width, "height": height}

    def annotations() -> Iterator[dict[str, Any]]:
        last = 0
        for number, entry in enumerate(entries, 1):
            spool.seek(entry.offset)
            for annotation in json.loads(spool.readline()):
                last = max(last + 1, number)  # with one for each photo, it has the photo's id
                yield {"id": last, "image_id": number} | annotation

    info = {"description": "Skin masks made by skinseg", "version": __version__}
    categories = [
        {"id": n, "name": name, "supercategory": "person"} for n, name in enumerate(names, 1)
    ]
    lists = {"licenses": [], "categories": categories, "images": images()}
    with outputs.writing(path, named=True) as temporary, open(temporary, "w", newline="") as file:
        file.write(f'{{\n "info": {json.dumps(info)}')
        for key, items in (lists | {"annotations": annotations()}).items():
            file.write(f',\n "{key}": [')
            for index, item in enumerate(items):
                file.write(f"{',' if index else ''}\n  {json.dumps(item)}")
            file.write("]")
        file.write("\n}\n")
