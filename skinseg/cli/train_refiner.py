"""skinseg train-refiner"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from skinseg.cli import options
from skinseg.errors import missing_extra


@click.command("train-refiner")
@options.model_output
@options.model
@click.option("--from-scratch", is_flag=True, help="Start from random weights.")
@click.option("--steps", type=options.COUNT, default=1000, help="Training steps.")
@click.option("--backgrounds", type=options.PATH, help="A folder of pictures without people.")
@options.validation
@click.option(
    "--hold-out", type=options.SHARE, default=0.2, help="Else, validate on this share of photos."
)
@options.seed
@options.dataset
def command(
    dataset: Path,
    output: Path,
    model: Path | None,
    from_scratch: bool,
    steps: int,
    backgrounds: Path | None,
    validation: Path | None,
    validation_split: Path | None,
    hold_out: float,
    seed: int,
    **layout: Any,
) -> None:
    """Train the refiner on labelled photos.

    Training starts from the model's refiner, or from the shipped one if the model has none.
    Repeat a stopped command to resume it.
    """
    try:
        from skinseg.training.refiner import run
    except ImportError as error:
        raise missing_extra("Training a refiner", "refiner") from error
    from skinseg.inference.model import load_model, save_model
    from skinseg.inference.rule import tables
    from skinseg.training import tuning
    from skinseg.training.comparison import compare
    from skinseg.training.refiner.calibration import calibrated
    from skinseg.training.refiner.crops import Cropper
    from skinseg.training.refiner.examples import Source
    from skinseg.training.sampling import take_census

    options.check_writable(output)
    before = load_model(model)
    main, other = options.open_with_validation(dataset, validation, validation_split, layout)
    census = take_census(main)
    census, held = (
        (census, take_census(other)) if other else tuning.hold_out(census, hold_out, seed)
    )
    evidence = tables.evidence(before)
    cropper = Cropper(
        [Source(run.load_examples(census.dataset, evidence))],
        *run.load_backgrounds(run.pictures_in(backgrounds) if backgrounds else []),
    )
    start = None if from_scratch else before.refiner or load_model().refiner
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    weights = run.train_weights(
        cropper, evidence, start=start, steps=steps, seed=seed, checkpoint=checkpoint
    )
    after = calibrated(replace(before, refiner=weights), [held.dataset])
    save_model(after, output)
    checkpoint.unlink()
    scores = compare({"before": before, "after": after}, held.dataset, beta=1)
    click.echo(
        f"F1 on {scores['photos']} validation photos: {scores['before']:.3f} before, "
        f"{scores['after']:.3f} after\nWrote {output} and its .onnx file; keep them together."
    )
