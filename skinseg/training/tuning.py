"""The paper's search over p, γ and both bandwidths, and the retuning of a finished model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skinseg._parallel import ordered_map
from skinseg._types import Array, Bools, Floats
from skinseg.datasets.dataset import Pair
from skinseg.errors import SkinsegError, WrongCallError
from skinseg.images.photo import Photo
from skinseg.inference.engine import Engine
from skinseg.inference.model import QUANTILE_LEVELS, Mixture, Model, compositions
from skinseg.training.fitting import density_quantiles, fit_class, provenance
from skinseg.training.progress import progress
from skinseg.training.sampling import CountedDataset, Pixels, draw_pixels
from skinseg.training.scores import Counts, f_beta
from skinseg.training.survey import survey
from skinseg.training.sweep import sweep, sweep_log_odds

_HARD_LIMITS = {"eta_skin": 1.0, "eta_non_skin": 1.0, "p": 0.0, "gamma": None}
_MAX_SETTINGS = 10_000_000  # their counts and scores take about 1 GB
_MAX_BANDWIDTH_PAIRS = 10_000  # each is a pass over the validation pixels


class Grid(NamedTuple):
    """Rising values of each setting."""

    eta_skin: Sequence[float]
    eta_non_skin: Sequence[float]
    p: Sequence[float]
    gamma: Sequence[float]

    def kept_for(self, model: Model) -> "Grid":
        """The part of the grid that retuning `model` searches: γ, and p if it has no refiner."""
        p = [model.p] if model.refiner else self.p
        return Grid([model.skin.eta], [model.non_skin.eta], p, self.gamma)

    def check_size(self) -> None:
        for axes, most, what in (
            (self, _MAX_SETTINGS, "settings"),
            (self[:2], _MAX_BANDWIDTH_PAIRS, "pairs of bandwidths"),
        ):
            if (count := math.prod(map(len, axes))) > most:
                raise WrongCallError(
                    f"The grid has {count:,} {what}, and the limit is {most:,}. "
                    "Search with larger steps, and then finely around the best."
                )


@dataclass(frozen=True)
class Search:
    """The validation counts of every setting of a grid."""

    grid: Grid
    marked: Array  # the grid's four axes × (skin, non-skin) validation pixels marked as skin
    totals: Array  # (skin, non-skin) validation pixels
    beta: float

    @cached_property
    def scores(self) -> Floats:
        tp, fp = np.moveaxis(self.marked, -1, 0)
        scores: Floats = f_beta(tp, fp, self.totals[0] - tp, self.beta)
        return scores

    @property
    def best(self) -> tuple[int, ...]:
        """The index of the best setting. Of equally good ones, the most central is the safest."""
        ties = np.argwhere((scores := self.scores) == scores.max())
        return tuple(ties[np.abs(ties - ties.mean(axis=0)).sum(axis=1).argmin()].tolist())

    def settings(self, index: tuple[int, ...]) -> dict[str, float]:
        return {name: axis[i] for (name, axis), i in zip(self.axes.items(), index, strict=True)}

    def row(self, index: tuple[int, ...]) -> dict[str, Any]:
        counts = Counts(*self.marked[index].tolist(), *(self.totals - self.marked[index]).tolist())
        scores = {"f_beta": float(self.scores[index]), **counts.scores()}
        return {**self.settings(index), **scores, **counts._asdict()}

    def rows(self) -> Iterator[dict[str, Any]]:
        return map(self.row, np.ndindex(self.scores.shape))

    @property
    def axes(self) -> dict[str, Sequence[float]]:
        return self.grid._asdict()

    def edges(self) -> list[str]:
        """The settings whose best value has untried values beyond it."""
        return [
            name
            for name, value in self.settings(self.best).items()
            if len(axis := self.axes[name]) > 1
            and value in (axis[0], axis[-1])
            and value != _HARD_LIMITS[name]
        ]

    def applied_to(self, model: Model) -> Model:
        best = self.settings(self.best)
        outcome = {"beta": self.beta, "f_beta": float(self.scores.max())}
        model = replace(model, gamma=best["gamma"], training=model.training | {"tuning": outcome})
        return model if model.refiner else model.with_p(best["p"])


def hold_out(
    counted: CountedDataset, share: float, seed: int
) -> tuple[CountedDataset, CountedDataset]:
    """Split whole photos into a part for fitting and a part for validation."""
    order = np.random.default_rng(seed).permutation(len(counted.counts))
    held = min(max(1, round(share * len(order))), len(order) - 1)
    parts = counted.part(np.sort(order[held:])), counted.part(np.sort(order[:held]))
    if not all(part.counts.sum(axis=0).all() for part in parts):
        raise SkinsegError(
            f"{counted.dataset.name}: holding out {held} of {len(order)} photos leaves one side "
            "without skin or without non-skin. Add photos, or change the share or the `seed`."
        )
    return parts


class _Validation:
    """Validation pixels as distinct colours, with the count of each class."""

    def __init__(self, pixels: Pixels) -> None:
        if not all(map(len, pixels)):
            raise SkinsegError(
                "The validation pixels hold only one class. Raise `validation_pixels`, "
                "or label more skin."
            )
        codes = np.concatenate(pixels).astype(np.int64) @ [1, 1 << 8, 1 << 16]
        colours, inverse = np.unique(codes, return_inverse=True)
        self.shares = compositions(colours[:, None] >> [0, 8, 16] & 255)
        classes = np.split(inverse, [len(pixels.skin)])
        self.counts = np.column_stack([np.bincount(c, minlength=len(colours)) for c in classes])

    def marked(self, log_skin: Floats, log_other: Floats, quantiles: Floats, grid: Grid) -> Array:
        with np.errstate(divide="ignore"):
            floors = np.log(np.interp(grid.p, QUANTILE_LEVELS, quantiles))
        return sweep(log_skin, log_other, self.counts, floors, np.array(grid.gamma))


def tune(
    counted: CountedDataset,
    separate: CountedDataset | None,
    grid: Grid,
    *,
    beta: float,
    pixels: int,
    validation_pixels: int,
    seed: int,
) -> tuple[Model, Search]:
    """Fit on `counted`. Validate on `separate`, or on other pixels of the same photos."""
    grid.check_size()
    fitted, held = draw_pixels(counted, pixels, 0 if separate else validation_pixels, seed)
    validation = _Validation(
        draw_pixels(separate, 0, validation_pixels, seed)[1] if separate else held
    )

    def fit(job: tuple[int, float]) -> tuple[Mixture, Floats]:
        mixture = fit_class(fitted[job[0]], job[1], seed)
        return mixture, mixture.log_density(validation.shares)

    jobs = [(0, eta) for eta in grid.eta_skin] + [(1, eta) for eta in grid.eta_non_skin]
    fits = list(progress(ordered_map(fit, jobs), len(jobs), "Fitting"))
    skins, others = fits[: len(grid.eta_skin)], fits[len(grid.eta_skin) :]
    quantiles = [density_quantiles(mixture, fitted.skin) for mixture, _ in skins]
    marked = [
        [validation.marked(log_skin, log_other, levels, grid) for _, log_other in others]
        for (_, log_skin), levels in zip(skins, quantiles, strict=True)
    ]
    search = Search(grid, np.array(marked), validation.counts.sum(axis=0), beta)
    s, n, *_ = search.best
    made = provenance("tune", counted, fitted, seed)
    return search.applied_to(Model(skins[s][0], others[n][0], 0, 1, 0, quantiles[s], made)), search


def retune(
    model: Model,
    counted: CountedDataset,
    grid: Grid,
    *,
    beta: float,
    validation_pixels: int,
    seed: int,
) -> tuple[Model, Search]:
    """Choose p and γ again, and keep the rest."""
    grid = grid.kept_for(model)
    grid.check_size()
    if model.refiner:
        marked, totals = _marked_by_refiner(model, counted, grid)[None], counted.counts.sum(axis=0)
    else:
        validation = _Validation(draw_pixels(counted, 0, validation_pixels, seed)[1])
        logs = [part.log_density(validation.shares) for part in (model.skin, model.non_skin)]
        marked = validation.marked(logs[0], logs[1], model.density_quantiles, grid)
        totals = validation.counts.sum(axis=0)
    search = Search(grid, marked[None, None], totals, beta)
    model = replace(model, training=model.training | {"retuned_on": counted.dataset.name})
    return search.applied_to(model), search


def _marked_by_refiner(model: Model, counted: CountedDataset, grid: Grid) -> Array:
    engine, gammas = Engine(replace(model, gamma=1.0)), np.array(grid.gamma)

    def count(_: Pair, photo: Photo, skin: Bools) -> Array:
        log_odds = engine.analyse(photo).log_odds
        return np.column_stack([sweep_log_odds(log_odds[c], gammas) for c in (skin, ~skin)])

    marked: Array = np.sum(list(survey(counted.dataset, count, label="Refining").values()), axis=0)
    return marked
