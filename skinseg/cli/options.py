"""Options and value types that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skinseg import defaults
from skinseg.images.files import has_photo_suffix

if TYPE_CHECKING:
    from skinseg.datasets.dataset import Dataset

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = click.Path(path_type=Path)
FILE = click.Path(path_type=Path, dir_okay=False)


def not_a_photo(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """A callback that keeps a model or a table from replacing a picture."""
    if path and has_photo_suffix(path.name):
        raise click.BadParameter(f"{path} is the name of a picture. End it in .json or .csv.")
    return path


class Number(click.FloatRange):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


POSITIVE = Number(0, min_open=True)
SHARE = Number(0, 1, min_open=True, max_open=True)
ETA = Number(0.001, 1)
COUNT = click.IntRange(1)

model = click.option("--model", type=FILE, help="Model file, in place of the shipped model.")
no_refine = click.option("--no-refine", is_flag=True, help="Use the paper's colour rule alone.")
gamma = click.option(
    "--gamma", type=POSITIVE, help="Sensitivity in place of the model's; larger marks more."
)
detail = click.option(
    "--detail",
    type=click.Choice(defaults.DETAILS),
    default="auto",
    help="One quick pass, a closer one where people are small, or tiles over the whole photo.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
seed = click.option("--seed", type=click.IntRange(0, 2**32), default=0, help="Random seed.")
model_output = click.option(
    "-o", "--output", type=FILE, required=True, callback=not_a_photo, help="Model file to write."
)
pixels = click.option(
    "--pixels", type=click.IntRange(10), default=defaults.FIT_PIXELS, help="Fitted pixels a class."
)
max_megapixels = click.option(
    "--max-megapixels",
    type=POSITIVE,
    default=defaults.MAX_MEGAPIXELS,
    help="Refuse larger photos.",
)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


dataset_layout = _together(
    click.option("--split", type=FILE, help="Use only the photos listed here, one a line."),
    click.option("--images", type=PATH, help="The folder of photos, if not images/."),
    click.option("--masks", type=PATH, help="The folder of masks, or a file of labels."),
    click.option("--invert-masks", is_flag=True, help="Black is skin."),
    click.option(
        "--mask-label",
        metavar="CLASS",
        multiple=True,
        help='The class of skin: a name, a colour such as "#800000", or a number. Repeat for more.',
    ),
    click.option(
        "--turn-masks/--no-turn-masks",
        default=None,
        help="Masks were drawn on the stored pixels, without the photos' EXIF orientation.",
    ),
    click.option("--cutout-masks", is_flag=True, help="Masks keep skin colour on a plain ground."),
    click.option("--skip-unusable", is_flag=True, help="Go on without faulty or unpaired files."),
    max_megapixels,
)
dataset = _together(click.argument("dataset", type=PATH, required=False), dataset_layout)
validation = _together(
    click.option("--validation", type=PATH, help="Validate on this dataset."),
    click.option("--validation-split", type=FILE, help="Validate on the photos listed here."),
)


def open_dataset(root: Path | None, layout: dict[str, Any]) -> "Dataset":
    """`layout` holds the values of the `dataset_layout` options, and maybe others."""
    return open_with_validation(root, None, None, layout)[0]


def open_with_validation(
    root: Path | None, other: Path | None, other_split: Path | None, layout: dict[str, Any]
) -> "tuple[Dataset, Dataset | None]":
    from skinseg.datasets import opening

    known = {key: layout[key] for key in opening.DatasetOptions.__annotations__ if key in layout}
    try:
        return opening.open_with_validation(root, other, other_split, **known)
    except opening.OptionsError as error:
        raise click.UsageError(str(error)) from error
