"""Tables derived from a model: shipped, cached, or built when neither matches the model."""

import contextlib
import hashlib
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from skinseg import outputs
from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.inference.model import SHIPPED_FOLDER, Model
from skinseg.inference.rule.grid import NODES

_LAYOUT = b"skinseg tables 1"
_CACHED_FILES = 64
_CACHED_NAME = re.compile(r"(?:densities|decisions)-([0-9a-f]{24})\.table")
_NON_SKIN_FLOOR = 0.1  # without it, two vanishing tails would make wild evidence


def densities(model: Model) -> Array:
    """log f_skin and log f_non-skin over the simplex: 2 × NODES × NODES."""

    def build() -> Array:
        from skinseg.inference.rule.ternary import build_densities

        return build_densities(model)

    data = _stored("densities", _digest(model), 2 * NODES * NODES * 4, build)
    return np.frombuffer(data, "<f4").reshape(2, NODES, NODES)


def decisions(model: Model) -> Array:
    """The paper's rule for every 8-bit colour, a bit each."""

    def build() -> Array:
        from skinseg.inference.rule.ternary import build_decisions

        return build_decisions(model, densities(model))

    return np.frombuffer(_stored("decisions", _rule_digest(model), 1 << 21, build), np.uint8)


def evidence(model: Model) -> Array:
    """The log-likelihood ratio as the refiner sees it, squeezed into (-1, 1)."""
    log_skin, log_non_skin = densities(model)
    ratio = log_skin - np.log(np.exp(np.maximum(log_non_skin, -30)) + np.float32(_NON_SKIN_FLOOR))
    squeezed: Array = np.tanh(ratio / 4)
    return squeezed


def ship_tables(model: Model, folder: Path) -> None:
    for name, digest, table in (
        ("densities", _digest(model), densities(model)),
        ("decisions", _rule_digest(model), decisions(model)),
    ):
        outputs.overwrite(folder / f"{name}.table", _packed(digest, table.tobytes()))


def _digest(model: Model, *numbers: float) -> bytes:
    digest = hashlib.sha256(_LAYOUT)
    for mixture in (model.skin, model.non_skin):
        for values in ([len(mixture.weights)], mixture.weights, mixture.alphas, numbers):
            digest.update(np.asarray(values, "<f8").tobytes())
    return digest.digest()


def _rule_digest(model: Model) -> bytes:
    return _digest(model, model.gamma, model.density_threshold)


def _cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("SKINSEG_CACHE") or Path(home, "skinseg"))


def _packed(digest: bytes, data: bytes) -> bytes:
    return digest + zlib.compress(data)


def _is_cached_table(path: Path) -> bool:
    """Others may use the cache's folder too. Our tables start with the hash in their name."""
    match = _CACHED_NAME.fullmatch(path.name)
    with contextlib.suppress(OSError):
        if match and path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                return file.read(len(match[1]) // 2).hex() == match[1]
    return False


def _cache(path: Path, packed: bytes) -> None:
    if _is_cached_table(path):
        outputs.overwrite(path, packed)
    else:
        outputs.write(path, packed, seal=None)
    ours = filter(_is_cached_table, path.parent.iterdir())
    for old in sorted(ours, key=os.path.getmtime)[:-_CACHED_FILES]:
        old.unlink()


def _stored(kind: str, digest: bytes, size: int, build: Callable[[], Array]) -> bytes:
    cached = _cache_folder() / f"{kind}-{digest.hex()[:24]}.table"
    for path in (SHIPPED_FOLDER / f"{kind}.table", cached):
        with contextlib.suppress(OSError, zlib.error):
            stored = path.read_bytes() if path.is_file() else b""  # a pipe would wait for ever
            if stored.startswith(digest):
                data = zlib.decompress(stored[len(digest) :], bufsize=size)
                if len(data) == size:
                    return data
    data = build().tobytes()
    with contextlib.suppress(SkinsegError, OSError):  # without a cache it is only slower
        _cache(cached, _packed(digest, data))
    return data
