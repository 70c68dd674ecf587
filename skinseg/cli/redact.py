"""skinseg redact"""

from typing import Any

import click
from click.core import ParameterSource

from skinseg import defaults
from skinseg.cli import options, values
from skinseg.cli.printer import printing


@click.command("redact")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="The folder to write in. For one input, it may be a file, whose ending sets the format.",
)
@click.option(
    "--style",
    type=click.Choice(defaults.REDACTION_STYLES),
    default="blur",
    help="How to hide. Only fill, which paints it black, cannot be undone at all.",
)
@options.part
@click.option("--head", is_flag=True, help="Cover each whole head, with its hair and ears.")
@click.option(
    "--keep",
    type=options.POINT,
    multiple=True,
    help="Leave visible the person whose face is at this pixel. In a clip, they are followed from "
    "that time, or from the start. Repeat it for several.",
)
@click.option(
    "--hide",
    type=options.TIMED_BOX,
    multiple=True,
    help="Hide this box too. Repeat it for several.",
)
@click.option("--region", type=options.BOX, help="Redact inside this rectangle alone.")
@click.option(
    "--choices",
    type=options.FILE,
    help="Read --keep, --hide and --region for each input from this JSON, as "
    "skinseg review --redact writes it. It may also set --style, --part and --head.",
)
@click.option(
    "--copy-credits",
    is_flag=True,
    help="Keep the byline, caption and rights, and no other metadata.",
)
@options.from_masks
@options.model
@options.gamma
@options.detail
@options.device
@options.batch
@options.as_json
def command(**flags: Any) -> None:
    """Hide the faces and skin in photos and clips, and drop their metadata.

    INPUT is a photo, a clip, a folder, a glob, or - for a photo on standard input. photo.jpg gives
    photo.redacted.jpg beside it, or DIR/photo.jpg with -o DIR. No original is replaced.

    Look at the results before you share them. A face can be missed, and hair, clothes and voices
    still identify people.
    """
    from skinseg.batch.redact import redact_files
    from skinseg.redaction.choices import Choices
    from skinseg.redaction.choices_file import read_choices
    from skinseg.redaction.steps import RedactionOptions

    file = read_choices(flags["choices"]) if flags["choices"] else None
    for key, value in file.options.items() if file else ():
        name = "only_parts" if key == "part" else key
        if click.get_current_context().get_parameter_source(name) is ParameterSource.DEFAULT:
            flags[name] = tuple(value) if key == "part" else value
    batch, model = values.batch_options(flags), values.model_options(flags)
    wanted = values.gathered(RedactionOptions, flags)
    choices = values.gathered(Choices, flags, paint=())
    options.check_json_has_standard_output(flags["as_json"], batch.inputs, batch.output)
    with printing(flags["as_json"]) as printer:
        redact_files(batch, model, wanted, choices, file, flags["from_masks"], printer)
