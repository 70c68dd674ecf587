"""skinseg video"""

import importlib.util
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skinseg.cli import options
from skinseg.cli.detect import checked_clean_up, output_type
from skinseg.errors import missing_extra

if TYPE_CHECKING:
    from skinseg.video.job import Job
    from skinseg.video.plan import Task


@click.command("video")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="PATH", help="A folder; for one clip, also a file.")
@output_type
@click.option("--png", is_flag=True, help="Write a folder of numbered PNGs, not a clip.")
@click.option(
    "--trace",
    type=options.FILE,
    callback=options.not_a_photo,
    help="Also write each frame's time, share of skin and mean skin colour to this CSV file.",
)
@click.option("--no-steady", is_flag=True, help="Mask each frame by itself, as detect would.")
@options.model
@options.no_refine
@options.gamma
@options.detail
@options.clean_up
@options.max_megapixels
@options.as_json
def command(
    inputs: tuple[str, ...],
    output: str | None,
    output_type: str,
    png: bool,
    trace: Path | None,
    no_steady: bool,
    model: Path | None,
    no_refine: bool,
    gamma: float | None,
    detail: str,
    max_megapixels: float,
    as_json: bool,
    **sizes: Any,
) -> None:
    """Write steady masks of the skin in each clip.

    INPUT is a local file, a folder or a glob. clip.mov gives clip.mask.mkv beside it, which is
    lossless. An overlay is an MP4 with the sound, and a cutout is a ProRes MOV with alpha.
    """
    if importlib.util.find_spec("av") is None:
        raise missing_extra("skinseg video", "video")
    from skinseg.inference.engine import Engine, configured_model
    from skinseg.inference.saving import model_sources
    from skinseg.outputs.streams import is_stream
    from skinseg.video.job import Job
    from skinseg.video.plan import Plan

    clean_up = checked_clean_up(output_type, sizes)
    plan = Plan(inputs, output, output_type, png=png)
    loaded = configured_model(model, refine=not no_refine, gamma=gamma)
    plan.check(trace, model_sources(model))
    engine = Engine(loaded, detail)
    job = Job(engine, output_type, clean_up, not no_steady, png, trace, max_megapixels)
    failed = False
    for problem in plan.problems:
        failed |= _print({"input": str(problem).partition(": ")[0], "error": str(problem)}, as_json)
    for task in plan.tasks:
        # A trace that goes to standard output must be alone there.
        failed |= _print(_run(job, task), as_json, aside=bool(trace and is_stream(trace)))
    sys.exit(int(failed))


def _run(job: "Job", task: "Task") -> dict[str, Any]:
    from tqdm import tqdm

    with tqdm(desc=os.path.basename(task.input), unit="frame", disable=None, leave=False) as bar:

        def progress(done: int, expected: int) -> None:
            bar.total = max(done, expected) if expected else None
            bar.update()

        return job.run(task, progress)


def _print(report: dict[str, Any], as_json: bool, aside: bool = False) -> bool:
    """Return whether the clip failed."""
    for note in report.get("warnings", ()):
        click.echo(f"Warning: {report['input']}: {note}", err=True)
    if "error" in report:
        click.echo(f"Error: {report['error']}", err=True)
    if as_json or "output" in report:
        click.echo(json.dumps(report) if as_json else os.fsencode(report["output"]), err=aside)
    return "error" in report
