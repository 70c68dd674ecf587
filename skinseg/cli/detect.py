"""skinseg detect"""

from typing import Any

import click

from skinseg.cli import options, values
from skinseg.cli.printer import printing
from skinseg.effects.output_types import OUTPUT_TYPES

_TYPES_HELP = "; ".join(f"{name} is {kind.description}" for name, kind in OUTPUT_TYPES.items())


@click.command("detect")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="The folder to write in. For one photo, it may be a .png, a .tif for a 16-bit matte, "
    "or - for standard output.",
)
@click.option(
    "--output-type",
    type=click.Choice(list(OUTPUT_TYPES)),
    default="mask",
    help=f"What to write: {_TYPES_HELP}.",
)
@click.option(
    "--also",
    type=click.Choice(list(OUTPUT_TYPES)),
    metavar="TYPE",
    multiple=True,
    help="Also write this output type, as NAME.TYPE.png, from one analysis. Repeat it for more.",
)
@click.option(
    "--format",
    type=click.Choice(["png", "tif"]),
    default="png",
    help="With tif, mattes are written as 16-bit TIFF.",
)
@options.part
@options.person
@options.invert
@click.option(
    "--orientation",
    type=click.Choice(["upright", "stored"]),
    default="upright",
    help="Match the photo as it is shown, or its stored pixels, for loaders that ignore EXIF.",
)
@options.from_masks
@options.model
@options.no_refine
@options.gamma
@options.detail
@options.device
@options.clean_up
@click.option(
    "--coco", type=options.FILE, callback=options.not_a_photo, help="Also write COCO JSON here."
)
@click.option(
    "--replace-accepted",
    is_flag=True,
    help="Also replace the masks that were accepted in skinseg review, and back them up.",
)
@options.batch
@options.as_json
def command(**flags: Any) -> None:
    """Write a mask of the skin in each photo.

    INPUT is a photo, a folder, a glob, or - for standard input. photo.jpg gives photo.mask.png
    beside it, or DIR/photo.png with -o DIR.
    """
    from skinseg.batch.detect import DetectOptions, detect_photos

    batch, model = values.batch_options(flags), values.model_options(flags)
    wanted = values.gathered(DetectOptions, flags, clean_up=values.clean_up(flags))
    options.check_json_has_standard_output(flags["as_json"], batch.inputs, batch.output)
    with printing(flags["as_json"]) as printer:
        detect_photos(batch, model, wanted, printer)
