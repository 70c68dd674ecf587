"""skinseg tune"""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skinseg import defaults
from skinseg.cli import options
from skinseg.cli.files import dataset_files
from skinseg.cli.value_type import ValueType

if TYPE_CHECKING:
    from skinseg.training.tuning import Search

_MOST_VALUES = 1000


class _Grid(ValueType):
    name = "grid"

    def __init__(self, values: options.Number) -> None:
        self._values = values

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            if ":" in value:
                start, stop, step = map(float, value.split(":"))
                count = math.floor((stop - start) / step + 1e-9) + 1
                numbers = [start + i * step for i in range(min(count, _MOST_VALUES + 1))]
            else:
                numbers = [float(part) for part in value.split(",")]
        except (ValueError, ArithmeticError):
            numbers = []
        if not 0 < len(numbers) <= _MOST_VALUES:
            self.fail(
                f"give START:STOP:STEP or A,B,C, with 1 to {_MOST_VALUES} values.", param, ctx
            )
        return sorted({self._values.convert(round(n, 12), param, ctx) for n in numbers})


def _grid(setting: str, values: options.Number, default: str) -> options.Decorator:
    return click.option(
        f"--{setting}-grid", type=_Grid(values), default=default, help="Values to try."
    )


@click.command("tune")
@options.model_output
@options.validation
@click.option("--hold-out", type=options.SHARE, help="Validate on this share of whole photos.")
@click.option("--retune", is_flag=True, help="Keep a model and choose only its p and gamma.")
@options.model
@options.no_refine
@_grid("p", options.Number(0, 1), defaults.P_GRID)
@_grid("gamma", options.POSITIVE, defaults.GAMMA_GRID)
@_grid("eta-skin", options.ETA, defaults.ETA_GRID)
@_grid("eta-non-skin", options.ETA, defaults.ETA_GRID)
@click.option(
    "--beta", type=options.POSITIVE, default=defaults.BETA, help="Weight of recall in the F-score."
)
@options.pixels
@click.option("--validation-pixels", type=options.COUNT, default=defaults.VALIDATION_PIXELS)
@click.option(
    "--csv",
    type=options.FILE,
    callback=options.not_a_photo,
    help="Write every setting's scores here.",
)
@click.option("--plot", type=options.FILE, help="Draw the scores over the grid here.")
@options.seed
@options.as_json
@options.dataset
def command(
    dataset: Path | None,
    output: Path,
    validation: Path | None,
    validation_split: Path | None,
    hold_out: float | None,
    retune: bool,
    model: Path | None,
    no_refine: bool,
    beta: float,
    pixels: int,
    validation_pixels: int,
    csv: Path | None,
    plot: Path | None,
    seed: int,
    as_json: bool,
    **rest: Any,
) -> None:
    """Search for the best settings on labelled photos.

    DATASET is a folder with images/ and masks/, or as a labelling tool saved it. --images with
    --masks can stand in for it. A grid is START:STOP:STEP or A,B,C. With --retune, the model is
    the shipped one unless --model names another.
    """
    from skinseg import outputs
    from skinseg.inference.model import load_model, model_files
    from skinseg.inference.saving import model_sources, save_model
    from skinseg.training import figures, tuning
    from skinseg.training.comparison import compare
    from skinseg.training.sampling import take_census
    from skinseg.training.spreadsheet import write_csv

    if hold_out and (validation or validation_split):
        raise click.UsageError("Give --hold-out or a validation set, not both.")
    if not retune and (model or no_refine):
        raise click.UsageError("--model and --no-refine go with --retune.")
    if plot:
        figures.check_figure(plot)
    rival = load_model(model, refiner=not no_refine)
    grid = tuning.Grid(*(rest[f"{name}_grid"] for name in tuning.Grid._fields))
    (grid.kept_for(rival) if retune else grid).check_size()
    outputs.check([*(model_files(rival, output) if retune else [output]), csv, plot])
    main, other = options.open_with_validation(dataset, validation, validation_split, rest)
    read = [*dataset_files(main, rest["split"]), *dataset_files(other, validation_split)]
    # A retuned model's network is the same bytes as before, so it may stand where that one does.
    outputs.spare_inputs([output, csv, plot], [*read, *model_sources(model)])
    census = take_census(main)
    separate = take_census(other) if other else None
    if hold_out:
        census, separate = tuning.hold_out(census, hold_out, seed)
    common: dict[str, Any] = {"beta": beta, "validation_pixels": validation_pixels, "seed": seed}
    if retune:
        tuned, search = tuning.retune(rival, separate or census, grid, **common)
    else:
        tuned, search = tuning.tune(census, separate, grid, pixels=pixels, **common)
    save_model(tuned, output)
    if csv:
        write_csv(csv, search.rows())
    if plot:
        figures.save_figure(figures.search_figure(search), plot)
    rival_name = "original" if model else "shipped"
    comparison = compare({"tuned": tuned, rival_name: rival}, (separate or census).dataset, beta)
    for name in search.edges():
        option = f"--{name.replace('_', '-')}-grid"
        click.echo(f"Note: the best {name} is at the edge of its grid. Widen {option}.", err=True)
    advice = _advice(comparison, rival_name, output, retune)
    if as_json:
        result = {"model": str(output), **search.row(search.best), "beta": beta}
        extras = {"at_grid_edge": search.edges(), "comparison": comparison, "advice": advice}
        click.echo(json.dumps(result | {"settings_tried": search.scores.size} | extras))
    else:
        click.echo(_summary(search, comparison, rival_name, separate is not None or retune))
        click.echo(f"Wrote {output}\n{advice}")


def _summary(search: "Search", comparison: dict[str, float], rival: str, unseen: bool) -> str:
    score, best = f"F{search.beta:g}", search.row(search.best)
    settings = ", ".join(f"{name} {best[name]:g}" for name in search.grid._fields)
    caveat = "" if unseen else " (from the fitted photos; --hold-out 0.25 is more honest)"
    return (
        f"Best of {search.scores.size:,} settings: {settings}\n"
        f"On {search.totals.sum():,} validation pixels{caveat}:\n"
        f"  {score} {best['f_beta']:.3f}, precision {best['precision'] or 0:.3f}, "
        f"recall {best['recall']:.3f}\n"
        f"On {comparison['photos']} whole validation photos:\n"
        f"  {score} {comparison['tuned']:.3f} for this model, "
        f"{comparison[rival]:.3f} for the {rival} model"
    )


def _advice(comparison: dict[str, float], rival: str, output: Path, retuned: bool) -> str:
    if comparison["tuned"] > comparison[rival]:
        return (
            f"Your model is better than the {rival} one here. "
            f"Use it with: skinseg detect --model {output} photo.jpg"
        )
    verdict = "better" if comparison[rival] > comparison["tuned"] else "as good"
    step = (
        "Keep it, or teach it your photos with skinseg train-refiner."
        if retuned
        else "A new colour model has no refiner. Run tune again with --retune to keep the shipped "
        "refiner and fit its gamma to your photos, or try skinseg train-refiner."
    )
    return f"The {rival} model is {verdict} on these photos. {step}"
