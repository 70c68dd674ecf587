"""skinseg evaluate"""

import json
from pathlib import Path
from typing import Any

import click

from skinseg.cli import options
from skinseg.cli.files import dataset_files

_COLUMNS = {"precision": "Precision", "recall": "Recall", "f1": "F1", "f2": "F2", "iou": "IoU"}


@click.command("evaluate")
@options.model
@options.no_refine
@options.gamma
@options.detail
@click.option("--per-photo", is_flag=True, help="List every photo, not only the worst.")
@click.option(
    "--csv", type=options.FILE, callback=options.not_a_photo, help="Write each photo's scores here."
)
@click.option("--errors", type=options.PATH, help="Write error pictures in this folder.")
@options.as_json
@options.dataset
def command(
    dataset: Path | None,
    model: Path | None,
    no_refine: bool,
    gamma: float | None,
    detail: str,
    per_photo: bool,
    csv: Path | None,
    errors: Path | None,
    as_json: bool,
    **layout: Any,
) -> None:
    """Score a model on labelled photos.

    DATASET is a folder with images/ and masks/, or as a labelling tool saved it. --images with
    --masks can stand in for it.
    """
    from skinseg import outputs
    from skinseg.inference.detector import configured_model
    from skinseg.inference.saving import model_sources
    from skinseg.training.evaluation import error_path, score_photos, summarise
    from skinseg.training.spreadsheet import write_csv

    loaded = configured_model(model, refine=not no_refine, gamma=gamma)
    labelled = options.open_dataset(dataset, layout)
    pictures = [error_path(errors, pair) for pair in labelled.pairs] if errors else []
    read = [*dataset_files(labelled, layout["split"]), *model_sources(model)]
    outputs.check([csv, *pictures], read)
    report = summarise(score_photos(loaded, labelled, errors, detail=detail))
    if csv:
        write_csv(csv, report["photos"])
    click.echo(json.dumps(report) if as_json else _table(report, per_photo))


def _table(report: dict[str, Any], per_photo: bool) -> str:
    photos = {photo["name"]: photo for photo in report["photos"]}
    sections = {
        _photos(len(photos)): {"pooled": report, "mean of photos": report["mean_per_photo"]},
        "Skin tone": {f"{t['tone']} ({_photos(t['photos'])})": t for t in report["tones"]},
        "Each photo": photos if per_photo else {},
        "Worst photos": {name: photos[name] for name in report["worst"]},
    }
    width = max(len(label) for rows in sections.values() for label in rows) + 2
    blocks = []
    for title, rows in sections.items():
        lines = [f"{title:<{width}}" + "".join(f"{name:>10}" for name in _COLUMNS.values())]
        for label, scores in rows.items():
            cells = ("-" if scores[key] is None else f"{scores[key]:.3f}" for key in _COLUMNS)
            label = click.format_filename(label)
            lines.append(f"  {label:<{width - 2}}" + "".join(f"{cell:>10}" for cell in cells))
        blocks += ["\n".join(lines)] if rows else []
    return "\n\n".join(blocks)


def _photos(count: int) -> str:
    return f"{count} photo{'s' * (count != 1)}"
