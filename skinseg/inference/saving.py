"""Saving a model under the rule for writes, and naming the files that a model consists of."""

import contextlib
import json
import warnings
from pathlib import Path
from typing import Any

from skinseg import outputs
from skinseg.errors import SkinsegError, SkinsegWarning
from skinseg.images.files import read_text
from skinseg.inference.model import SHIPPED, Model, model_files
from skinseg.outputs.streams import is_stream


def save_model(model: Model, path: Path) -> None:
    """Write `path`, and the refiner, if there is one, under the same name with .onnx."""
    networks = model_files(model, path)
    document = networks.pop(path)
    if networks and is_stream(path):
        message = f"{path}: not a plain file, so the refiner's .onnx file is not written with it."
        warnings.warn(message, SkinsegWarning, stacklevel=2)
        networks.clear()
    # An ONNX file has no seal of its own. It is ours if our unchanged model holds its hash.
    earlier = _refiner_entry(path) if outputs.is_unchanged(path) else {}
    # The JSON goes to disk first and into place last, so a full disk leaves the old pair whole.
    with outputs.writing(path, named=True) as temporary:
        temporary.write_bytes(document)
        for network, data in networks.items():
            known = earlier.get("sha256") if earlier.get("file") == network.name else None
            outputs.write(network, data, seal=False, replaces=known)


def model_sources(path: Path | None) -> list[Path]:
    """The files of a model that has loaded, for `outputs.check`. None is the shipped model."""
    path = path or SHIPPED
    name = _refiner_entry(path).get("file") if path.is_file() else None
    return [path, path.parent / name] if isinstance(name, str) and "\0" not in name else [path]


def _refiner_entry(path: Path) -> dict[str, Any]:
    with contextlib.suppress(SkinsegError, ValueError, RecursionError, AttributeError):
        if isinstance(entry := json.loads(read_text(path)).get("refiner"), dict):
            return entry
    return {}
