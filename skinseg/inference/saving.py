"""Saving a model under the rule for writes, and naming the files that a model consists of."""

import contextlib
import itertools
import json
import warnings
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from skinseg import outputs
from skinseg.errors import SkinsegError, SkinsegWarning, WrongCallError
from skinseg.images.files import has_photo_suffix, read_text
from skinseg.inference.model import MOST_MEGABYTES, Model, model_files, model_path, network_path
from skinseg.outputs.paths import FilePath
from skinseg.outputs.seals import digest_of
from skinseg.outputs.streams import is_stream


class Origin(NamedTuple):
    """The files that a new model was made from."""

    inputs: tuple[Path, ...] = ()  # never replaced
    model: Path | None = None  # the user's model: it may be replaced, and is then kept


def check_model_output(
    model: Model, path: FilePath | None, origin: Origin, *others: FilePath | None
) -> None:
    """`outputs.check` for a model of this kind saved as `path`, and for `others` beside it."""
    if path is not None and has_photo_suffix(Path(path).name):
        raise WrongCallError(f"{path} is the name of a picture. End it in .json.")
    files = {} if path is None else model_files(model, Path(path))
    outputs.check([*files, *others])
    # A retuned model's network is the same bytes as before, so it may stand where that one does.
    outputs.check_not_inputs([path, *others], origin.inputs)
    if origin.model:
        sources = model_sources(origin.model)
        outputs.check_not_inputs(others, sources)
        outputs.check_not_inputs([path], sources[1:])


def save_model(model: Model, path: Path, source: Path | None = None) -> None:
    """Write `path`, and the refiner, if there is one, under the same name with .onnx.

    `source` is the model that this one was made from. If it is in the way, it is backed up.
    If another model in the folder needs that .onnx file, the refiner gets a numbered name.
    """
    names = (network_path(path, number) for number in itertools.count(1))
    networks = model_files(model, path, next(n for n in names if not _is_needed(n, model, path)))
    document = networks.pop(path)
    if networks and is_stream(path):
        message = f"{path}: not a plain file, so the refiner's .onnx file is not written with it."
        warnings.warn(message, SkinsegWarning, stacklevel=2)
        networks.clear()
    # An ONNX file has no seal of its own. It is ours if our unchanged model holds its hash.
    earlier = _refiner_entry(path) if outputs.is_unchanged(path) else {}
    kept = _keep(source, {path: document, **networks}) if source else {}
    # The JSON goes to disk first and into place last, so a full disk leaves the old pair whole.
    with outputs.writing(path, named=True, replaces=kept.get(outputs.identity(path))) as temporary:
        temporary.write_bytes(document)
        for network, data in networks.items():
            known = earlier.get("sha256") if earlier.get("file") == network.name else None
            known = kept.get(outputs.identity(network), known)
            outputs.write(network, data, seal=None, replaces=known)


def _is_needed(network: Path, model: Model, path: Path) -> bool:
    """Whether saving `model` as `path` with this `network` would break a model beside it."""
    if model.refiner is None or not network.is_file():
        return False
    if (digest := digest_of(network)) == sha256(model.refiner.onnx).hexdigest():
        return False
    entries = (
        _refiner_entry(other)
        for other in path.parent.glob("*.[jJ][sS][oO][nN]")
        if other.is_file() and other.stat().st_size <= MOST_MEGABYTES * 1e6
        if outputs.identity(other) != outputs.identity(path)
    )
    return any(
        (entry.get("file"), entry.get("sha256")) == (network.name, digest) for entry in entries
    )


def _keep(source: Path, new: dict[Path, bytes]) -> dict[object, str]:
    """Back up all of `source` if `new` replaces a part. Return the hashes of what is kept."""
    files = [path for path in model_sources(source) if outputs.identity(path)]
    hashes = {outputs.identity(path): digest_of(path) for path in files}
    replaced = {outputs.identity(path): sha256(data).hexdigest() for path, data in new.items()}
    shared = hashes.keys() & replaced.keys()
    if outputs.identity(source) not in shared and all(hashes[k] == replaced[k] for k in shared):
        return {}
    backups = " and ".join(outputs.keep_copies(files))
    warnings.warn(
        f"{source} is the model that this one was made from, so it is kept as {backups}. "
        "To restore it, take the number and .bak off.",
        SkinsegWarning,
        stacklevel=3,
    )
    return hashes


def model_sources(path: Path | None) -> list[Path]:
    """The files of a model that has loaded, for `outputs.check`. None is the shipped model."""
    path = model_path(path)
    name = _refiner_entry(path).get("file") if path.is_file() else None
    return [path, path.parent / name] if isinstance(name, str) and "\0" not in name else [path]


def format_version(path: Path) -> float | None:
    """Of a model that has loaded. None for a pipe, which can be read only once."""
    return _document(path).get("version") if path.is_file() else None


def _refiner_entry(path: Path) -> dict[str, Any]:
    return entry if isinstance(entry := _document(path).get("refiner"), dict) else {}


def _document(path: Path) -> dict[str, Any]:
    with contextlib.suppress(SkinsegError, ValueError, RecursionError):
        if isinstance(document := json.loads(read_text(path)), dict):
            return document
    return {}
