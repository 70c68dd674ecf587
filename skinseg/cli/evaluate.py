"""skinseg evaluate"""

import json
from typing import Any

import click

from skinseg.cli import options


@click.command("evaluate")
@options.model
@options.no_refine
@options.gamma
@options.detail
@options.clean_up
@click.option("--per-photo", is_flag=True, help="List every photo, not only the worst.")
@click.option(
    "--csv", type=options.FILE, callback=options.not_a_photo, help="Write each photo's scores here."
)
@click.option("--errors", type=options.PATH, help="Write error pictures in this folder.")
@options.as_json
@options.dataset
def command(per_photo: bool, as_json: bool, **keywords: Any) -> None:
    """Score a model on labelled photos."""
    from skinseg.training.api import evaluate
    from skinseg.training.report import table

    report = evaluate(**keywords).to_dict()
    click.echo(json.dumps(report) if as_json else table(report, per_photo))
