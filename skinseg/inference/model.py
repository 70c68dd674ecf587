"""The model file: plain, versioned JSON, with the refiner's ONNX file beside it."""

import hashlib
import json
import math
import os
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from skinseg._types import Array, Floats
from skinseg.errors import SkinsegError, SkinsegWarning
from skinseg.images.files import read_bytes, read_text
from skinseg.inference.refiner.planes import COLOUR_ONLY, WITH_PARTS, WITH_PEOPLE
from skinseg.inference.refiner.settings import LIMITS, Settings

FORMAT = "skinseg-model"
VERSION = 3
QUANTILE_LEVELS = np.linspace(0, 1, 101)
MOST_MEGABYTES = 64  # of either file
_MOST_COMPONENTS = 20_000  # of a mixture
_DEEPEST = 100  # nesting
# The network that was shipped with format 1 is no longer in the package.
_FORMAT_1_NETWORK = "124fa8836f5993d45c8bc2a4c5d805d5387bfdbd0f9e0a9a8f9a64f22eb76bcc"

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel holds the folder inside the package; a checkout holds it beside the package.
SHIPPED_FOLDER = (
    _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"
)
SHIPPED = SHIPPED_FOLDER / "default.json"
LARGE = SHIPPED_FOLDER / "large.json"
# The model that was shipped with format 2. Files of that time may lack its network.
FORMAT_2 = SHIPPED_FOLDER / "format-2.json"
# With those of format 3, for the same reason.
SHIPPED_MODELS = (
    *(SHIPPED, LARGE, FORMAT_2),
    *(SHIPPED_FOLDER / f"{name}.json" for name in ("format-3", "format-3-large")),
)
ENCODER = "facebook/dinov2-small"  # the only one that a head can be built on


def model_path(name: str | os.PathLike[str] | None) -> Path:
    """Return the JSON file that `name` stands for: None, "large", or a path.

    A file that is really named large wins over the shipped model of that name.
    """
    if name is None:
        return SHIPPED
    path = Path(name)
    return LARGE if path == Path("large") and (path.is_dir() or not path.exists()) else path


def compositions(rgb: Array) -> Floats:
    """RGB proportions of n×3 pixels. As in the paper's code, a zero channel counts as 1."""
    parts = np.maximum(rgb, 1).astype(np.float64)
    shares: Floats = parts / parts.sum(axis=1, keepdims=True)
    return shares


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    alphas: Floats
    eta: float

    def log_density(self, shares: Floats) -> Floats:
        from skinseg.density._base.dirichlet import mixture_log_density

        return mixture_log_density(shares, self.weights, self.alphas)


@dataclass(frozen=True, eq=False)
class RefinerWeights:
    """A network, with all that is needed to run it."""

    onnx: bytes = field(repr=False)
    scale: float  # calibrated log odds = scale · network + shift + log γ
    shift: float
    training: dict[str, Any]
    settings: Settings
    name: str = "the refiner"  # for errors
    planes: int = WITH_PARTS  # how many the network gives
    encoder: str | None = None  # if the network is a head on a downloaded encoder

    @property
    def finds_people(self) -> bool:
        """Whether the network tells where people are and how large, as closer passes need."""
        return self.planes >= WITH_PEOPLE

    @property
    def has_parts(self) -> bool:
        return self.planes >= WITH_PARTS


@dataclass(frozen=True, eq=False)
class Model:
    skin: Mixture
    non_skin: Mixture
    p: float
    gamma: float
    density_threshold: float  # the p-quantile of f_skin over the fitted skin pixels
    density_quantiles: Floats  # the same at QUANTILE_LEVELS, so that p can be tuned again
    training: dict[str, Any]
    refiner: RefinerWeights | None = None

    def threshold_at(self, p: float) -> float:
        return float(np.interp(p, QUANTILE_LEVELS, self.density_quantiles))

    def content(self) -> bytes:
        """All that decides a mask, to be hashed."""
        mixtures = self.skin, self.non_skin
        numbers = [self.gamma, self.density_threshold]
        if refiner := self.refiner:
            numbers += [refiner.scale, refiner.shift, *refiner.settings]
        arrays = [numbers, *(one.weights for one in mixtures), *(one.alphas for one in mixtures)]
        parts = [np.asarray(values, "<f8").tobytes() for values in arrays]
        return b"".join([*parts, refiner.onnx if refiner else b""])

    def with_p(self, p: float) -> "Model":
        return replace(self, p=p, density_threshold=self.threshold_at(p))

    def margin(self, log_skin: Array, log_non_skin: Array) -> Array:
        """Positive exactly where the paper's rule says skin."""
        floor = math.log(self.density_threshold) if self.density_threshold > 0 else -math.inf
        margin: Array = np.minimum(log_skin - floor, log_skin - log_non_skin + math.log(self.gamma))
        return margin


def network_path(path: Path, number: int = 1) -> Path:
    """Return a name for the network of the model `path`: m.onnx for m.json, then m.2.onnx."""
    suffix = ".onnx" if number == 1 else f".{number}.onnx"
    return path.with_name(path.name.removesuffix(".json") + suffix)


def model_files(model: Model, path: Path, network: Path | None = None) -> dict[Path, bytes]:
    """Return the files of a model saved as `path`, in the order in which to write them."""
    files = {}
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "p": model.p,
        "gamma": model.gamma,
        "density_threshold": model.density_threshold,
        "training": model.training,
        "refiner": None,
        "density_quantiles": model.density_quantiles.tolist(),
    }
    for name, part in (("skin", model.skin), ("non_skin", model.non_skin)):
        document[name] = {
            "eta": part.eta,
            "weights": part.weights.tolist(),
            "alphas": part.alphas.tolist(),
        }
    if refiner := model.refiner:
        network = network or network_path(path)
        files[network] = refiner.onnx
        document["refiner"] = {
            "file": network.name,
            "sha256": hashlib.sha256(refiner.onnx).hexdigest(),
            "planes": refiner.planes,
            "encoder": refiner.encoder,
            "scale": refiner.scale,
            "shift": refiner.shift,
            "settings": {key: float(value) for key, value in refiner.settings._asdict().items()},
            "training": refiner.training,
        }
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    return files | {path: ("{\n" + ",\n".join(lines) + "\n}\n").encode()}


def load_model(path: str | os.PathLike[str] | None = None, *, refiner: bool = True) -> Model:
    """Read and check a model; see `model_path`. `refiner=False` leaves its network out."""
    path = model_path(path)
    _check_size(path)
    text = read_text(path)
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise SkinsegError("this is not a skinseg model. Make one with skinseg train or tune.")
        version = document.get("version")
        if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
            raise ValueError("'version' is not a format version")
        if version > VERSION:
            raise SkinsegError(
                f"the model has format version {version}, newer than the {VERSION} that this "
                "skinseg reads. Upgrade skinseg."
            )
        _check_depth(document)
        model = _colour_model(document)
        if refiner and document.get("refiner") is not None:
            return replace(model, refiner=_refiner(_section(document, "refiner"), path, version))
        return model
    except SkinsegError as error:
        raise SkinsegError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise SkinsegError(
            f"{path}: the model is damaged ({error}). Restore it from a copy, or train it again."
        ) from error


def _check_size(path: Path) -> None:
    if os.path.isfile(path) and os.path.getsize(path) > MOST_MEGABYTES * 1e6:
        raise SkinsegError(
            f"{path}: a model's file has at most {MOST_MEGABYTES} MB, and this is larger. "
            "Check that it is the right file."
        )


def _check_depth(document: dict[str, Any]) -> None:
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        members = (part.values() if isinstance(part, dict) else part for part in level)
        level = [item for part in members for item in part if isinstance(item, dict | list)]
    if level:
        raise ValueError(f"it is nested more than {_DEEPEST} deep")


def _section(document: dict[str, Any], key: str) -> dict[str, Any]:
    section = document.get(key)
    if not isinstance(section, dict):
        raise ValueError(f"{key!r} is missing or is not an object")
    return section


def _numbers(section: dict[str, Any], key: str, ndim: int, low: float, high: float) -> Floats:
    values = np.array(section.get(key), dtype=object)
    if values.ndim != ndim or not values.size or not {*map(type, values.flat)} <= {int, float}:
        raise ValueError(f"{key!r} is missing or has the wrong form")
    if not all(low <= value <= high for value in values.flat):
        raise ValueError(f"{key!r} is outside {low:g} to {high:g}")
    return values.astype(np.float64)


def _mixture(section: dict[str, Any]) -> Mixture:
    weights = _numbers(section, "weights", 1, 1e-300, 1 + 1e-9)
    if len(weights) > _MOST_COMPONENTS:
        raise SkinsegError(
            f"a mixture has {len(weights):,} components, and the limit is {_MOST_COMPONENTS:,}. "
            "Train it on fewer `pixels`, or with a larger η."
        )
    alphas = _numbers(section, "alphas", 2, 1, 2e9)
    if alphas.shape != (len(weights), 3) or abs(weights.sum() - 1) > 1e-6:
        raise ValueError("a mixture needs three alphas for each weight, and weights that sum to 1")
    return Mixture(weights, alphas, float(_numbers(section, "eta", 0, 0, 1)))


def _colour_model(document: dict[str, Any]) -> Model:
    quantiles = _numbers(document, "density_quantiles", 1, 0, 1e300)
    if len(quantiles) != len(QUANTILE_LEVELS) or (np.diff(quantiles) < 0).any():
        raise ValueError(f"'density_quantiles' must be {len(QUANTILE_LEVELS)} rising values")
    return Model(
        skin=_mixture(_section(document, "skin")),
        non_skin=_mixture(_section(document, "non_skin")),
        p=float(_numbers(document, "p", 0, 0, 1)),
        gamma=float(_numbers(document, "gamma", 0, 1e-300, 1e300)),
        density_threshold=float(_numbers(document, "density_threshold", 0, 0, 1e300)),
        density_quantiles=quantiles,
        training=_section(document, "training"),
    )


def _refiner(section: dict[str, Any], path: Path, version: float) -> RefinerWeights:
    name = section.get("file")
    if not isinstance(name, str) or not name or Path(name).name != name:
        raise ValueError("the refiner's 'file' must be a plain file name")
    # A retuned copy of a shipped model still works if it travels without its network.
    shipped = (model.with_suffix(".onnx") for model in SHIPPED_MODELS)
    for candidate in (path.with_name(name), *shipped):
        _check_size(candidate)
        onnx = read_bytes(candidate) if os.path.isfile(candidate) else b""
        if onnx and hashlib.sha256(onnx).hexdigest() == section.get("sha256"):
            return _weights(_in_current_format(section, version), onnx, str(candidate))
    if section.get("sha256") == _FORMAT_1_NETWORK and (stand_in := load_model(FORMAT_2).refiner):
        warnings.warn(
            f"{path}: the network has changed. This model was made with one that skinseg no "
            f"longer ships, and now uses a later one. Tune it again, or copy its {name} "
            "beside it for the same masks as before.",
            SkinsegWarning,
            stacklevel=2,
        )
        return stand_in
    raise SkinsegError(
        f"its refiner {name} is missing or damaged. Copy that file beside the model, "
        "or pass `refine=False`."
    )


def _in_current_format(section: dict[str, Any], version: float) -> dict[str, Any]:
    """Fill in what the refiner's section of an older format leaves unsaid."""
    if version >= 3:
        return section
    settings = _section(section, "settings") if version >= 2 else Settings()._asdict()
    # Without closer passes, the network is one of format 1.
    planes, distant_scale = (
        (WITH_PEOPLE, 0.44) if settings.get("closer_passes") else (COLOUR_ONLY, 0.5)
    )
    settings = settings | {"distant_scale": distant_scale, "least_side": 0, "features_weight": 0}
    return section | {"settings": settings, "planes": planes, "encoder": None}


def _weights(section: dict[str, Any], onnx: bytes, name: str) -> RefinerWeights:
    if (planes := section.get("planes")) not in (COLOUR_ONLY, WITH_PEOPLE, WITH_PARTS):
        raise ValueError(f"'planes' must be {COLOUR_ONLY}, {WITH_PEOPLE} or {WITH_PARTS}")
    if section.get("encoder", "") not in (None, ENCODER):
        raise ValueError(f"'encoder' must be null or {ENCODER}")
    settings, limits = _section(section, "settings"), LIMITS._asdict().items()
    return RefinerWeights(
        onnx,
        scale=float(_numbers(section, "scale", 0, 1e-3, 1e3)),
        shift=float(_numbers(section, "shift", 0, -1e3, 1e3)),
        training=_section(section, "training"),
        settings=Settings(*(float(_numbers(settings, key, 0, 0, most)) for key, most in limits)),
        name=name,
        planes=int(planes),
        encoder=section["encoder"],
    )
