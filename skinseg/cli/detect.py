"""skinseg detect"""

import json
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from skinseg._parallel import cores
from skinseg.cli import options
from skinseg.defaults import OUTPUT_TYPES
from skinseg.errors import missing_extra
from skinseg.images.files import has_photo_suffix, sweep_partial_files

if TYPE_CHECKING:
    from skinseg.batch.job import Job, Report
    from skinseg.batch.plan import Task

_PIXELS = click.IntRange(0)
_PIXELS_THAT_REPAY_NUMBA = 3e8


@click.command("detect")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="PATH", help="A folder; for one photo, a .png or -.")
@click.option("--output-type", type=click.Choice(OUTPUT_TYPES), default="mask")
@options.model
@options.no_refine
@options.gamma
@click.option("--min-area", type=_PIXELS, default=0, help="Drop specks of fewer pixels.")
@click.option("--fill-holes", type=_PIXELS, default=0, help="Fill holes of up to so many pixels.")
@click.option(
    "--grow", type=options.Number(-1e6, 1e6), default=0, help="Widen by pixels; negative shrinks."
)
@click.option("--feather", type=options.Number(0), default=0, help="Soften edges over pixels.")
@click.option("--skip-existing", is_flag=True, help="Leave photos whose output exists.")
@click.option("-j", "--jobs", type=options.COUNT, help="Photos at a time.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.max_megapixels
@options.as_json
def command(
    inputs: tuple[str, ...],
    output: str | None,
    output_type: str,
    model: Path | None,
    no_refine: bool,
    gamma: float | None,
    min_area: int,
    fill_holes: int,
    grow: float,
    feather: float,
    skip_existing: bool,
    jobs: int | None,
    scheduler: str | None,
    max_megapixels: float,
    as_json: bool,
) -> None:
    """Write a mask of the skin in each photo.

    INPUT is a photo, a folder, a glob, or - for standard input. photo.jpg gives photo.mask.png
    beside it, or DIR/photo.png with -o DIR.
    """
    from skinseg.batch.inputs import Inputs
    from skinseg.batch.job import Job, failure
    from skinseg.batch.plan import Plan, Task
    from skinseg.images.render import CleanUp
    from skinseg.inference.detector import Engine, configured_model

    clean_up = CleanUp(min_area, fill_holes, grow, feather)
    if output_type == "probability" and clean_up != CleanUp():
        raise click.UsageError("Clean-up options apply to masks, not to --output-type probability.")
    named_output = _named_output(inputs, output)
    if named_output == "-" and as_json:
        raise click.UsageError("--json and the picture cannot share standard output. Add -o FILE.")
    if scheduler and "-" in (inputs[0], named_output):
        raise click.UsageError("Dask workers cannot use standard input or output. Name files.")
    loaded = configured_model(model, refine=not no_refine, gamma=gamma)
    engine = Engine(loaded, math.inf if scheduler else _PIXELS_THAT_REPAY_NUMBA)
    job = Job(engine, output_type, clean_up, skip_existing, max_megapixels)
    if named_output:
        reports = _run(job, [Task(inputs[0], named_output)], jobs, scheduler)
        sys.exit(_print(reports, lambda: 1, as_json))
    found = Inputs(inputs)
    plan = Plan(found, output, output_type)

    def everything() -> Iterator["Report"]:
        yield from (failure(*problem) for problem in found.problems)
        yield from _run(job, plan, jobs, scheduler)
        yield from (failure(str(error).partition(": ")[0], error) for error in plan.unreadable)
        for folder in plan.output_folders:
            sweep_partial_files(folder)

    status = _print(everything(), plan.count, as_json)
    if not plan.output_folders and not status:
        raise click.ClickException(f"{', '.join(inputs[:3])}: no photos found. Check the path.")
    sys.exit(status)


def _named_output(inputs: tuple[str, ...], output: str | None) -> str | None:
    """The one file or stream to write, or None if outputs are named after their photos."""
    from skinseg.images.png import is_somebodys_picture

    if "-" in inputs and len(inputs) > 1:
        raise click.UsageError("Standard input (-) must be the only INPUT.")
    if inputs == ("-",):
        output = output or "-"
    if output is None:
        return None
    if output != "-" and (os.path.isdir(output) or not has_photo_suffix(output)):
        if os.path.lexists(output) and not os.path.isdir(output):
            raise click.UsageError(
                f"{output} is a file. Give -o a folder, or a name ending in .png."
            )
        return os.path.join(output, "stdin.png") if inputs == ("-",) else None
    is_pattern = not os.path.lexists(inputs[0]) and not set("*?[").isdisjoint(inputs[0])
    if len(inputs) > 1 or os.path.isdir(inputs[0]) or is_pattern:
        raise click.UsageError(f"-o {output} can take one photo only. Give -o a folder.")
    if output == "-":
        if sys.stdout.isatty():
            raise click.UsageError("Standard output is a terminal. Redirect it, or add -o FILE.")
    elif (
        os.path.exists(output) and os.path.exists(inputs[0]) and os.path.samefile(output, inputs[0])
    ):
        raise click.UsageError(f"{output} is the input itself. Choose another name for -o.")
    elif not output.lower().endswith(".png"):
        raise click.UsageError(f"{output}: outputs are PNG. End the name in .png.")
    elif os.path.isfile(output) and is_somebodys_picture(output):
        raise click.UsageError(
            f"{output} is a picture that skinseg did not write. Choose another name, or delete it."
        )
    return output


def _run(
    job: "Job", tasks: Iterable["Task"], jobs: int | None, scheduler: str | None
) -> Iterator["Report"]:
    if not scheduler:
        from skinseg.batch.local import run_locally

        return run_locally(job, tasks, jobs or cores())
    try:
        from skinseg.batch.cluster import run_on_cluster
    except ImportError as error:
        raise missing_extra("--scheduler", "dask") from error
    return run_on_cluster(job, tasks, scheduler)


def _print(reports: Iterable["Report"], count: Callable[[], int], as_json: bool) -> int:
    """Show each report and a summary; return the exit status."""
    started, tally, bar = time.monotonic(), Counter[str](), None
    if sys.stderr.isatty() and (total := count()) > 1:
        from tqdm import tqdm

        reports = bar = tqdm(reports, total=total, unit="photo", leave=False)

    def say(line: str, err: bool = False) -> None:
        if bar is not None and (err or sys.stdout.isatty()):
            bar.clear()
        click.echo(line if err else os.fsencode(line), err=err)

    for report in reports:
        outcome = "failed" if "error" in report else "skipped" if "skipped" in report else "written"
        tally[outcome] += 1
        for note in report.get("warnings", ()):
            say(f"Warning: {report['input']}: {note}", err=True)
        if outcome == "failed":
            say(f"Error: {report['error']}", err=True)
        if as_json:
            say(json.dumps(report))
        elif outcome == "written" and report["output"] != "-":
            say(report["output"])
    if tally.total() > 1 or tally["skipped"]:
        counts = ", ".join(f"{tally[key]} {key}" for key in ("written", "skipped", "failed"))
        click.echo(f"{counts} in {time.monotonic() - started:.1f} s", err=True)
    return 1 if tally["failed"] else 0
