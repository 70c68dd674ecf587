"""Finding the encoder's weights: in a folder that the user names, in the cache, or on the hub."""

import hashlib
import importlib.util
import logging
import os
from pathlib import Path

from skinseg.errors import SkinsegError, missing_extra
from skinseg.images.files import read_bytes
from skinseg.inference.model import ENCODER
from skinseg.outputs import overwrite, remove_abandoned

REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
FILE = "model.safetensors"
SHA256 = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"
FOLDER_VARIABLE = "SKINSEG_ENCODER"
_PLACE = f"{ENCODER}/resolve/{REVISION}/{FILE}"
_REMEDY = (
    f"Fetch https://huggingface.co/{_PLACE} (88 MB), "
    f"put it in a folder, and name that folder in the environment variable {FOLDER_VARIABLE}."
)


def encoder_weights() -> bytes:
    """Return the safetensors file of the encoder, checked against its pinned hash.

    The network is asked only if no folder is named and the hub's cache has no good copy.
    """
    if folder := os.environ.get(FOLDER_VARIABLE):
        return _from_folder(Path(folder).expanduser() / FILE)
    try:
        from huggingface_hub import constants
    except ImportError as error:
        raise missing_extra("The large model", "large") from error
    cache = Path(constants.HF_HUB_CACHE, f"models--{ENCODER.replace('/', '--')}")
    if data := _from_cache(cache):
        return data
    if constants.HF_HUB_OFFLINE:
        raise _not_downloaded("HF_HUB_OFFLINE is set", "Unset it")
    if not all(map(importlib.util.find_spec, ("certifi", "filelock"))):
        raise missing_extra("The large model", "large")
    from filelock import FileLock

    try:
        (target := cache / "snapshots" / REVISION / FILE).parent.mkdir(parents=True, exist_ok=True)
        # Other processes wait here for the one that downloads.
        with FileLock(cache / ".skinseg.lock"):
            if not (data := _from_cache(cache)):
                _remove_parts(cache, target)
                _keep(target, data := _from_hub(f"{constants.ENDPOINT}/{_PLACE}"))
    except OSError as error:
        raise SkinsegError(
            f"{cache}: the large model's encoder cannot be kept here ({error.strerror}). Make room "
            f"for 88 MB, set HF_HUB_CACHE to a folder that you can write in, or do this: {_REMEDY}"
        ) from error
    return data


def _from_folder(path: Path) -> bytes:
    if not path.is_file():
        raise SkinsegError(f"{path}: {FOLDER_VARIABLE} leads here, but there is no file. {_REMEDY}")
    if not _is_right(data := read_bytes(path)):
        raise SkinsegError(f"{path}: this is another file, or a damaged one. {_REMEDY}")
    return data


def _from_cache(cache: Path) -> bytes | None:
    """Another program may have fetched the same file, at any revision."""
    copies = filter(os.path.isfile, cache.glob(f"snapshots/*/{FILE}"))
    return next(filter(_is_right, map(read_bytes, copies)), None)


def _from_hub(url: str) -> bytes:
    """The hub's own client would also send the user's token, and a list of their tools."""
    from skinseg.inference.large.fetch import FetchError, fetch

    logging.getLogger("skinseg").info(f"Downloading {ENCODER} (88 MB). This happens only once.")
    try:
        data = fetch(url)
    except FetchError as error:
        raise _not_downloaded(str(error), "Try again with a network") from error
    if not _is_right(data):
        raise _not_downloaded("what came does not have the expected hash", "Try again")
    return data


def _remove_parts(cache: Path, target: Path) -> None:
    """Remove what a killed download left, whether ours or that of the hub's client."""
    remove_abandoned(target.parent)
    for part in cache.glob(f"blobs/{SHA256}*.incomplete"):
        part.unlink(missing_ok=True)


def _keep(target: Path, data: bytes) -> None:
    try:
        overwrite(target, data)
    except SkinsegError as error:
        raise error.__cause__ or error from None


def _is_right(data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest() == SHA256


def _not_downloaded(cause: str, remedy: str) -> SkinsegError:
    return SkinsegError(
        f"The large model needs {ENCODER}, which could not be downloaded ({cause}). "
        f"{remedy}, or do this: {_REMEDY}"
    )
