"""The public `evaluate`, `train` and `tune`. The commands and the review page call these too."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from skinseg import defaults, outputs
from skinseg.datasets.opening import (
    DatasetInput,
    DatasetOptions,
    input_files,
    open_dataset,
    open_with_validation,
)
from skinseg.errors import WrongCallError
from skinseg.images.render import CleanUp
from skinseg.inference.engine import ModelInput, ModelOptions
from skinseg.inference.model import LARGE, load_model, model_path
from skinseg.inference.saving import Origin, check_model_output, model_sources
from skinseg.outputs.paths import FilePath
from skinseg.training import figures, settings, tuning
from skinseg.training.advice import warn_if_far_worse
from skinseg.training.comparison import compare
from skinseg.training.drafts import warn_of_drafts
from skinseg.training.evaluation import error_path, score_photos, summarise
from skinseg.training.fitted import FittedModel
from skinseg.training.fitting import train_model
from skinseg.training.report import Evaluation, evaluation
from skinseg.training.settings import GridInput
from skinseg.training.spreadsheet import write_csv
from skinseg.training.validation import split_for_validation


def evaluate(
    dataset: DatasetInput | None = None,
    model: ModelInput = None,
    *,
    refine: bool = True,
    no_refine: bool = False,
    gamma: float | None = None,
    detail: str = "auto",
    min_area: int = 0,
    fill_holes: int = 0,
    grow: float = 0,
    feather: float = 0,
    csv: FilePath | None = None,
    errors: FilePath | None = None,
    **options: Unpack[DatasetOptions],
) -> Evaluation:
    """Score a model on labelled photos.

    Parameters
    ----------
    dataset : path, or iterable of (image, mask)
        Images are what `Detector.mask` takes. Masks are arrays (bool, 0–1 or 0–255), PIL images
        or paths.
    model, refine, gamma, detail
        As for `Detector`. `no_refine=True` is the command's way to say `refine=False`.
    min_area, fill_holes, grow, feather
        Clean up each mask before it is scored, as `skinseg detect` does. Sizes are in pixels.
    csv, errors : path, optional
        A file for each photo's scores, and a folder for pictures of the mistakes.
    **options
        How to read the dataset: split, images, masks, invert_masks, mask_label, turn_masks,
        cutout_masks, skip_unusable, skip_unlabelled and max_megapixels. Each means what the
        command's flag of that name does.

    Returns
    -------
    Evaluation
        The scores, pooled and for each photo.

    Raises
    ------
    SkinsegError
        If the dataset or an argument cannot be used. All faulty files are named together.
    """
    settings.check(min_area=min_area, fill_holes=fill_holes, grow=grow, feather=feather)
    engine = ModelOptions(model, refine and not no_refine, gamma, detail).engine()
    labelled = open_dataset(dataset, **options)
    origin = _origin(input_files([labelled], options.get("split")), model)
    read = [*origin.inputs, *(model_sources(origin.model) if origin.model else ())]
    folder = None if errors is None else Path(errors)
    outputs.check([csv, *(error_path(folder, pair) for pair in labelled.pairs if folder)], read)
    clean_up = CleanUp(min_area, fill_holes, grow, feather)
    report = summarise(score_photos(engine, labelled, clean_up, folder))
    if csv is not None:
        write_csv(Path(csv), report["photos"])
    warn_of_drafts(labelled, report["drafts"])
    return evaluation(report, read)


def train(
    dataset: DatasetInput | None = None,
    *,
    p: float = defaults.P,
    gamma: float = defaults.GAMMA,
    eta_skin: float | str = defaults.ETA_SKIN,
    eta_non_skin: float | str = defaults.ETA_NON_SKIN,
    pixels: int = defaults.FIT_PIXELS,
    seed: int = 0,
    output: FilePath | None = None,
    **options: Unpack[DatasetOptions],
) -> FittedModel:
    """Fit a colour model with known settings, and compare it with the shipped model.

    Parameters
    ----------
    dataset, **options
        As for `evaluate`.
    p, gamma : float
        The share of the rarest skin colours to reject, and the sensitivity. A larger `gamma`
        marks more skin.
    eta_skin, eta_non_skin : float or {"aic", "cvise", "cvkld"}
        Each class's bandwidth, or the criterion that chooses it.
    pixels : int
        How many pixels of each class to fit.
    seed : int
        Decides which pixels are drawn.
    output : path, optional
        Save the model here. Unlike a later `save`, a bad path fails before the work.

    Returns
    -------
    FittedModel
        A model without a refiner, and how it compares with the shipped one.
    """
    settings.check(p=p, gamma=gamma, eta_skin=eta_skin, eta_non_skin=eta_non_skin)
    settings.check(pixels=pixels, seed=seed)
    labelled, shipped = open_dataset(dataset, **options), load_model()
    origin = _origin(input_files([labelled], options.get("split")), None)
    check_model_output(replace(shipped, refiner=None), output, origin)
    counted = split_for_validation(labelled).fitted
    model = train_model(
        counted,
        p=float(p),
        gamma=float(gamma),
        eta_skin=eta_skin,
        eta_non_skin=eta_non_skin,
        pixels=pixels,
        seed=int(seed),
    )
    comparison = compare(model, shipped, counted.dataset, beta=1, held_out=False)
    return _finished(FittedModel(model, comparison, origin), output)


def tune(
    dataset: DatasetInput | None = None,
    *,
    retune: bool = False,
    model: ModelInput = None,
    refine: bool = True,
    no_refine: bool = False,
    validation: DatasetInput | None = None,
    validation_split: FilePath | None = None,
    hold_out: float | None = None,
    p_grid: GridInput = defaults.P_GRID,
    gamma_grid: GridInput = defaults.GAMMA_GRID,
    eta_skin_grid: GridInput = defaults.ETA_GRID,
    eta_non_skin_grid: GridInput = defaults.ETA_GRID,
    beta: float = defaults.BETA,
    pixels: int = defaults.FIT_PIXELS,
    validation_pixels: int = defaults.VALIDATION_PIXELS,
    seed: int = 0,
    output: FilePath | None = None,
    csv: FilePath | None = None,
    plot: FilePath | None = None,
    **options: Unpack[DatasetOptions],
) -> FittedModel:
    """Search for the settings with the best F-score, and compare the result with the old model.

    Parameters
    ----------
    dataset, **options
        As for `evaluate`.
    retune : bool
        Keep `model` and choose only its γ, and its p if it has no refiner. Otherwise, fit a new
        colour model.
    model, refine, no_refine
        What to retune; as for `evaluate`.
    validation, validation_split, hold_out : optional
        Photos to keep out of the fit: another dataset, a file that lists them, or a share. The
        models are compared on these. A new colour model's settings are also chosen on them.
    p_grid, gamma_grid, eta_skin_grid, eta_non_skin_grid
        The values to try: numbers, or "START:STOP:STEP".
    beta : float
        The weight of recall in the F-score.
    pixels, validation_pixels : int
        How many pixels of each class to fit, and how many in all score each setting.
    seed : int
        Decides which pixels are drawn, and which photos `hold_out` keeps out.
    output, csv, plot : path, optional
        Files for the model, every setting's scores, and a figure of those.

    Returns
    -------
    FittedModel
        The model with the best settings, and how it compares with the old one.
    """
    refine = refine and not no_refine
    settings.check(beta=beta, pixels=pixels, validation_pixels=validation_pixels, seed=seed)
    if hold_out is not None:
        settings.check(hold_out=hold_out)
        if validation is not None or validation_split is not None:
            raise WrongCallError("Give `hold_out` or a validation set, not both.")
    if not retune and (model is not None or not refine):
        raise WrongCallError("`model` and `refine=False` go with `retune=True`.")
    if plot is not None:
        figures.check_figure(Path(plot))
    baseline = ModelOptions(model, refine).loaded()
    grids = eta_skin_grid, eta_non_skin_grid, p_grid, gamma_grid
    grid = tuning.Grid(*map(settings.grid_values, tuning.Grid._fields, grids))
    (grid.kept_for(baseline) if retune else grid).check_size()
    main, other = open_with_validation(dataset, validation, validation_split, **options)
    origin = _origin(input_files([main, other], options.get("split"), validation_split), model)
    check_model_output(
        baseline if retune else replace(baseline, refiner=None), output, origin, csv, plot
    )

    beta, seed = float(beta), int(seed)
    fitted, held, held_out = split_for_validation(main, other, hold_out, seed)
    if retune:
        tuned, search = tuning.retune(
            baseline, fitted, grid, beta=beta, validation_pixels=validation_pixels, seed=seed
        )
    else:
        tuned, search = tuning.tune(
            fitted,
            held,
            grid,
            beta=beta,
            pixels=pixels,
            validation_pixels=validation_pixels,
            seed=seed,
        )
    comparison = compare(tuned, baseline, (held or fitted).dataset, beta, held_out=held_out)
    baseline_name = "shipped" if model is None else "original"
    result = _finished(
        FittedModel(tuned, comparison, origin, search, baseline_name, retune), output
    )
    if csv is not None:
        write_csv(Path(csv), search.rows())
    if plot is not None:
        figures.save_figure(figures.search_figure(search), Path(plot))
    return result


def _origin(inputs: list[Path], model: ModelInput) -> Origin:
    if isinstance(model, str | os.PathLike):
        path = model_path(model).absolute()
        if path == LARGE:  # unlike a user's model, a shipped one is never replaced
            return Origin((*inputs, *model_sources(path)))
        return Origin(tuple(inputs), path)
    earlier = model._origin.model if isinstance(model, FittedModel) else None
    return Origin((*inputs, *model_sources(None)), earlier)


def _finished(result: FittedModel, output: FilePath | None) -> FittedModel:
    if output is not None:
        result.save(output)
    warn_if_far_worse(result.comparison, result._baseline_name)
    return result
