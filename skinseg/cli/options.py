"""Options and value types that several commands share."""

import contextlib
import inspect
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from skinseg import defaults, places
from skinseg.cli.value_type import ValueType
from skinseg.errors import SkinsegError
from skinseg.images.files import has_photo_suffix
from skinseg.training.settings import RANGES, Range

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = click.Path(path_type=Path)
FILE = click.Path(path_type=Path, dir_okay=False)


def not_a_photo(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """Refuse a picture's name for an output that is a model or a table."""
    if path and has_photo_suffix(path.name):
        raise click.BadParameter(f"{path} is the name of a picture. End it in .json or .csv.")
    return path


def check_json_has_standard_output(
    as_json: bool, inputs: Sequence[str], output: str | None
) -> None:
    if as_json and (output or inputs[0]) == "-":
        raise click.UsageError("--json and the picture cannot share standard output. Add -o FILE.")


class _Ranged(ValueType):
    """A number within a range. Unlike click's own, it shows its limits only in an error."""

    def __init__(self, allowed: Range) -> None:
        self._allowed, self.name = allowed, "integer" if allowed.whole else "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        with contextlib.suppress(ValueError):
            if self._allowed.holds(number := (int if self._allowed.whole else float)(value)):
                return number
        self.fail(f"{value} is not {self._allowed}.", param, ctx)


class Number(_Ranged):
    def __init__(self, low: float, high: float = math.inf, *, open: bool = False) -> None:
        super().__init__(Range(low, high, open))


class Integer(_Ranged):
    def __init__(self, low: int, high: float = math.inf) -> None:
        super().__init__(Range(low, high, whole=True))


def setting(name: str) -> ValueType:
    """Return the type of an option that has the same range as the Python argument `name`."""
    return _Ranged(RANGES[name])


class _Place(ValueType):
    def __init__(self, name: str, read: Callable[[object], object]) -> None:
        self.name, self._read = name, read

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return self._read(value)
        except SkinsegError as error:
            self.fail(str(error), param, ctx)


POINT = _Place("X,Y[@SECONDS]", places.point_from)
BOX = _Place("X,Y,W,H", places.box_from)
TIMED_BOX = _Place("X,Y,W,H[@START-END]", places.timed_box_from)
POSITIVE = Number(0, open=True)
COUNT = Integer(1)

model = click.option(
    "--model",
    type=PATH,  # not FILE, or a folder named "large" would rule out the model of that name
    metavar="FILE|large",
    help="Use this model file, or `large` for the more accurate and slower model.",
)
no_refine = click.option(
    "--no-refine",
    is_flag=True,
    help="Go by colour alone, without the network. It is faster in bulk, and far less accurate.",
)
gamma = click.option(
    "--gamma",
    type=POSITIVE,
    help="Set the sensitivity. A larger value marks more as skin: try 2 if skin is missed, or 0.3 "
    "if too much is marked.  [default: the model's own, 0.7 as shipped]",
)
detail = click.option(
    "--detail",
    type=click.Choice(defaults.DETAILS),
    default="auto",
    help="How closely to look. low is one quick pass, auto looks again where people are small, "
    "and high looks again everywhere.",
)
device = click.option(
    "--device",
    type=click.Choice(defaults.DEVICES),
    default="cpu",
    help="Where the networks run. gpu needs the gpu extra, and fails if there is no GPU.",
)
part = click.option(
    "--part",
    "only_parts",
    type=click.Choice(defaults.PARTS),
    multiple=True,
    help="Work on this part alone: the face, the hands, or the body, which is all other skin. "
    "Repeat it for several.",
)
person = click.option(
    "--person",
    type=POINT,
    multiple=True,
    help="Mask only the person whose face is at this pixel. Repeat it for several.",
)
invert = click.option("--invert", is_flag=True, help="Select everything but the skin.")
from_masks = click.option(
    "--from-masks",
    type=PATH,
    metavar="DIR",
    help="Use the saved or corrected masks in this folder, in place of the model.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
seed = click.option(
    "--seed",
    type=setting("seed"),
    default=0,
    help="Seed the random choices, so that a run repeats.",
)
model_output = click.option(
    "-o", "--output", type=FILE, required=True, callback=not_a_photo, help="Write the model here."
)
pixels = click.option(
    "--pixels",
    type=setting("pixels"),
    default=defaults.FIT_PIXELS,
    help="Fit this many pixels of skin, and as many of everything else.",
)
max_megapixels = click.option(
    "--max-megapixels",
    type=POSITIVE,
    default=defaults.MAX_MEGAPIXELS,
    help="Refuse a photo that has more megapixels than this.",
)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _clean_up(name: str, text: str) -> Decorator:
    return click.option(f"--{name.replace('_', '-')}", type=setting(name), default=0, help=text)


clean_up = _together(
    _clean_up("min_area", "Drop regions of fewer pixels than this."),
    _clean_up("fill_holes", "Fill holes of up to this many pixels."),
    _clean_up("grow", "Widen the mask by this many pixels. A negative number shrinks it."),
    _clean_up("feather", "Soften the edge over this many pixels."),
)
batch = _together(
    click.option(
        "--files-from",
        metavar="FILE",
        help="Also take the inputs listed in this file, one a line. - is standard input.",
    ),
    click.option("--skip-existing", is_flag=True, help="Skip each input whose output exists."),
    click.option(
        "-j",
        "--jobs",
        type=COUNT,
        help="Work on this many inputs at once.  [default: a photo a core, or one clip]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
    max_megapixels,
)
dataset_layout = _together(
    click.option("--split", type=FILE, help="Use only the photos listed here, one a line."),
    click.option("--images", type=PATH, help="The folder of photos, if not images/."),
    click.option("--masks", type=PATH, help="The folder of masks, or a file of labels."),
    click.option("--invert-masks", is_flag=True, help="Read black in the masks as skin."),
    click.option(
        "--mask-label",
        metavar="CLASS",
        multiple=True,
        help='The class of skin: a name, a colour such as "#800000", or a number. Repeat for more.',
    ),
    click.option(
        "--turn-masks/--no-turn-masks",
        default=None,
        help="The masks were drawn on the stored pixels, so turn them by the EXIF orientation.",
    ),
    click.option(
        "--cutout-masks",
        is_flag=True,
        help="The masks show the skin in its own colours, on a plain background.",
    ),
    click.option(
        "--skip-unusable", is_flag=True, help="Leave out faulty or unpaired files, and go on."
    ),
    click.option(
        "--skip-unlabelled/--no-skip-unlabelled",
        default=None,
        help="Leave out the photos that a label file lists with no shape, or confirm that they "
        "have no skin.",
    ),
    max_megapixels,
)
validation = _together(
    click.option("--validation", type=PATH, help="Validate on this dataset."),
    click.option("--validation-split", type=FILE, help="Validate on the photos listed here."),
)


def dataset(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the DATASET argument to a command, with its options and its paragraph of help."""
    function.__doc__ = (
        f"{inspect.cleandoc(function.__doc__ or '')}\n\n"
        "DATASET is a folder with images/ and masks/, or an export of a labelling tool: LabelMe, "
        "CVAT, Roboflow, Label Studio, Supervisely or YOLO. --images with --masks can stand in "
        "for it."
    )
    return click.argument("dataset", type=PATH, required=False)(dataset_layout(function))
