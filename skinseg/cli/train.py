"""skinseg train"""

from pathlib import Path
from typing import Any

import click

from skinseg import defaults
from skinseg.cli import options
from skinseg.cli.files import dataset_files
from skinseg.cli.info import describe
from skinseg.cli.value_type import ValueType


class _Bandwidth(ValueType):
    name = "eta|aic|cvise|cvkld"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value in ("aic", "cvise", "cvkld"):
            return value
        return options.ETA.convert(value, param, ctx)


@click.command("train")
@options.model_output
@click.option(
    "--p", type=options.Number(0, 1), default=defaults.P, help="Share of rarest skin to reject."
)
@click.option("--gamma", type=options.POSITIVE, default=defaults.GAMMA, help="Sensitivity.")
@click.option("--eta-skin", type=_Bandwidth(), default=defaults.ETA_SKIN, help="Skin bandwidth.")
@click.option(
    "--eta-non-skin", type=_Bandwidth(), default=defaults.ETA_NON_SKIN, help="Non-skin bandwidth."
)
@options.pixels
@options.seed
@options.dataset
def command(
    dataset: Path | None,
    output: Path,
    p: float,
    gamma: float,
    eta_skin: float | str,
    eta_non_skin: float | str,
    pixels: int,
    seed: int,
    **layout: Any,
) -> None:
    """Fit a colour model to labelled photos.

    DATASET is a folder with images/ and masks/, or as a labelling tool saved it. --images with
    --masks can stand in for it. To search for the settings, use tune.
    """
    from skinseg import outputs
    from skinseg.inference.saving import save_model
    from skinseg.training.fitting import train_model

    labelled = options.open_dataset(dataset, layout)
    outputs.check([output], dataset_files(labelled, layout["split"]))
    model = train_model(
        labelled,
        p=p,
        gamma=gamma,
        eta_skin=eta_skin,
        eta_non_skin=eta_non_skin,
        pixels=pixels,
        seed=seed,
    )
    save_model(model, output)
    click.echo(describe(model, output))
