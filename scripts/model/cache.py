"""Results that are kept between runs, under the hashes of what made them.

A result is never out of date: after a change to its photo, model or code, it is not found.
"""

import hashlib
import io
import os
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scripts.model.shared_data import PROJECT
from skinseg._types import Array
from skinseg.outputs import overwrite

WORK = Path(os.environ.get("SKINSEG_CHECKPOINTS", PROJECT / "checkpoints"))


def digest(*contents: bytes) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:32]


@cache
def source_code(*patterns: str) -> bytes:
    """The text of the project's files that match these patterns."""
    paths = (path for pattern in patterns for path in sorted(PROJECT.glob(pattern)))
    return b"".join(path.read_bytes() for path in paths)


class Cache(NamedTuple):
    """One kind of result. Each maker has a folder, so an earlier one's is easy to delete."""

    name: str
    maker: str  # the digest of the model, code and settings
    compressed: bool = True

    def path(self, *inputs: bytes) -> Path:
        return WORK / self.name / self.maker / f"{digest(*inputs)}.npz"

    def get(self, make: Callable[[], Mapping[str, Any]], *inputs: bytes) -> dict[str, Array]:
        """Return the arrays that `make` gives for these inputs. It is called the first time."""
        if not (path := self.path(*inputs)).exists():
            save = np.savez_compressed if self.compressed else np.savez
            save(buffer := io.BytesIO(), **make())
            overwrite(path, buffer.getvalue())
        with np.load(path) as kept:
            return dict(kept)
