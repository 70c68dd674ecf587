"""The files that a command reads, which its outputs must spare."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skinseg.datasets.dataset import Dataset


def dataset_files(dataset: "Dataset | None", split: Path | None) -> list[Path]:
    return [*(dataset.files() if dataset else ()), *filter(None, [split])]
