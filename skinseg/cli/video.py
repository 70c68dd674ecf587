"""skinseg video"""

import contextlib
from fractions import Fraction
from typing import Any

import click

from skinseg.cli import options, values
from skinseg.cli.printer import printing
from skinseg.cli.value_type import ValueType
from skinseg.video.formats import SUFFIXES

_NTSC_RATES = {"23.976": 24, "23.98": 24, "29.97": 30, "59.94": 60}  # each over 1.001


class _FrameRate(ValueType):
    name = "rate"

    def convert(self, value: Any, param: Any, ctx: Any) -> Fraction:
        if value in _NTSC_RATES:
            return Fraction(1000 * _NTSC_RATES[value], 1001)
        with contextlib.suppress(ValueError, ZeroDivisionError):
            if 0.01 <= (rate := Fraction(value)) <= 1000:
                return rate.limit_denominator(1001)
        self.fail(f"{value} is not a rate from 0.01 to 1000, such as 24 or 30000/1001.", param, ctx)


@click.command("video")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option(
    "-o", "--output", metavar="PATH", help="The folder to write in. For one clip, it may be a file."
)
@click.option(
    "--output-type",
    type=click.Choice(list(SUFFIXES)),
    default="mask",
    help="What to write, as for detect. Clips have no picture of the parts.",
)
@options.part
@options.person
@options.invert
@click.option(
    "--container",
    type=click.Choice(["mkv", "mov", "mp4"]),
    help="The kind of file to write. Choose mov for a video editor.",
)
@click.option("--png", is_flag=True, help="Write a folder of numbered PNGs, not a clip.")
@click.option(
    "--trace",
    type=options.FILE,
    callback=options.not_a_photo,
    help="Also write each frame's time, share of skin and mean skin colour to this CSV file.",
)
@click.option(
    "--region",
    type=options.BOX,
    help="Limit the trace to this rectangle: its left, top, width and height in pixels.",
)
@click.option(
    "--frame-rate", type=_FrameRate(), help="Frames a second of numbered pictures.  [default: 25]"
)
@click.option("--no-steady", is_flag=True, help="Mask each frame by itself, as detect would.")
@options.model
@options.no_refine
@options.gamma
@options.detail
@options.device
@options.clean_up
@options.batch
@options.as_json
def command(**flags: Any) -> None:
    """Write steady masks of the skin in each clip.

    INPUT is a video, an animated GIF, WebP or PNG, one of some numbered frames such as
    shot.1001.jpg, a folder or a glob. clip.mov gives clip.mask.mkv beside it, which is lossless.
    For a video editor, add -o mask.mov. An overlay is an MP4 with the sound, and a cutout is a
    ProRes MOV with alpha.
    """
    from skinseg.batch.job import require_video_extra
    from skinseg.outputs.streams import is_stream

    require_video_extra("skinseg video")
    from skinseg.batch.video import VideoOptions, mask_clips

    batch, model = values.batch_options(flags), values.model_options(flags)
    wanted = values.gathered(VideoOptions, flags, clean_up=values.clean_up(flags))
    # A trace that goes to standard output must be alone there.
    with printing(flags["as_json"], bool(wanted.trace and is_stream(wanted.trace))) as printer:
        mask_clips(batch, model, wanted, printer)
