"""skinseg train-refiner"""

from pathlib import Path
from typing import Any

import click

from skinseg.cli import options
from skinseg.cli.files import dataset_files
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
    dataset: Path | None,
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
    """Fine-tune the refiner on labelled photos.

    Training starts from the model's refiner, or from the shipped one if the model has none.
    Repeat a stopped command to resume it.
    """
    try:
        from skinseg.training.refiner import run
    except ImportError as error:
        raise missing_extra("Training a refiner", "refiner") from error
    from skinseg import outputs
    from skinseg.inference.model import load_model, model_files
    from skinseg.inference.saving import model_sources, save_model
    from skinseg.training import tuning
    from skinseg.training.comparison import compare
    from skinseg.training.sampling import take_census

    before = load_model(model)
    main, other = options.open_with_validation(dataset, validation, validation_split, layout)
    pictures = run.pictures_in(backgrounds) if backgrounds else []
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    read = [*dataset_files(main, layout["split"]), *dataset_files(other, validation_split)]
    written = [*model_files(load_model(), output), checkpoint]
    outputs.check(written, [*read, *pictures, *model_sources(model)])
    census = take_census(main)
    census, held = (
        (census, take_census(other)) if other else tuning.hold_out(census, hold_out, seed)
    )
    after = run.fine_tune(
        before,
        census.dataset,
        held.dataset,
        steps=steps,
        seed=seed,
        from_scratch=from_scratch,
        backgrounds=pictures,
        checkpoint=checkpoint,
    )
    save_model(after, output)
    checkpoint.unlink()
    scores = compare({"before": before, "after": after}, held.dataset, beta=1)
    click.echo(
        f"F1 on {scores['photos']} validation photos: {scores['before']:.3f} before, "
        f"{scores['after']:.3f} after\nWrote {output} and its .onnx file; keep them together."
    )
