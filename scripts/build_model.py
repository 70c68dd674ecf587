"""Rebuild the shipped model: the colour mixtures, their tables, and the refiner.

    python scripts/build_model.py colour
    python scripts/build_model.py refiner --packages FOLDER
    python scripts/build_model.py ablation --packages FOLDER --steps 600

FOLDER holds unpacked Debian packages of pictures without people; see docs/development.md.
A stopped run resumes from its checkpoint.
"""

import argparse
import logging
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from shared_data import PROJECT, group_photos, refiner_sets

from skinseg._types import Array
from skinseg.inference.model import Mixture, Model, load_model, save_model
from skinseg.inference.rule import tables
from skinseg.inference.rule.grid import read_ternary
from skinseg.training.comparison import compare
from skinseg.training.fitting import train_model

if TYPE_CHECKING:
    from skinseg.training.refiner.crops import Cropper

STEPS = 15_000
# Share of the crops, range of zoom, chance of a new background, usual rotation.
MIX = {
    "groups": (0.29, (0.5, 2.2), 0.12, 20.0),
    "street": (0.47, (0.75, 2.8), 0.08, 20.0),
    "faces": (0.15, (0.16, 1.0), 0.5, 20.0),
    "hands": (0.09, (0.18, 1.0), 0.6, 120.0),
}
STAMPS = ("animals/mammals", "animals/birds", "food", "household", "hobbies")


def pictures_without_people(packages: Path) -> list[Path]:
    found = [
        *packages.glob("*/usr/share/backgrounds/mate/nature/*.jpg"),
        *packages.glob("lomiri*/usr/share/backgrounds/*.jpg"),
        *packages.glob("*/usr/share/wallpapers/*/contents/images/2560x1600.jpg"),
    ]
    for kind in STAMPS:
        stamps = packages.glob(f"*/usr/share/tuxpaint/stamps/{kind}/**/*.png")
        found += [path for path in stamps if path.stat().st_size > 12_000]
    return sorted(
        path for path in found if "cartoon" not in str(path) and "mirror" not in path.name
    )


def make_cropper(model: Model, packages: Path) -> "Cropper":
    from skinseg.training.refiner import run
    from skinseg.training.refiner.crops import Cropper
    from skinseg.training.refiner.examples import Source

    if not (pictures := pictures_without_people(packages)):
        sys.exit(f"{packages} holds no unpacked packages. See docs/development.md.")
    evidence = tables.evidence(model)
    sources = [
        Source(run.load_examples(dataset, evidence, one_person=name == "street"), *MIX[name])
        for name, dataset in refiner_sets(validation=False).items()
    ]
    return Cropper(sources, *run.load_backgrounds(pictures))


def with_refiner(model: Model, cropper: "Cropper", steps: int, checkpoint: Path) -> Model:
    """Train from the model's own refiner, or from scratch if it has none."""
    from skinseg.training.refiner.calibration import calibrated
    from skinseg.training.refiner.run import train_weights

    evidence, seed = tables.evidence(model), int(model.refiner is not None)
    weights = train_weights(
        cropper, evidence, start=model.refiner, steps=steps, seed=seed, checkpoint=checkpoint
    )
    # The street photos have unlabelled bystanders, and the hands are of one person.
    sets = refiner_sets(validation=True)
    return calibrated(replace(model, refiner=weights), [sets["groups"], sets["faces"]])


def with_harder_negatives(cropper: "Cropper", model: Model) -> "Cropper":
    """More crops without people, and mostly of the things that have the colour of skin."""
    evidence = tables.evidence(model)

    def weighted(pictures: Sequence[Array]) -> list[Array]:
        shares = [(read_ternary(evidence, p[..., :3]) > 0).mean() for p in pictures]
        return [
            p for p, share in zip(pictures, shares, strict=True) for _ in range(1 + int(12 * share))
        ]

    return replace(
        cropper,
        scenes=weighted(cropper.scenes),
        objects=weighted(cropper.objects),
        empty_share=0.25,
    )


def ablation(model: Model, cropper: "Cropper", steps: int, checkpoint: Path) -> None:
    """The same crops and seed twice. Uniform densities make the evidence a constant."""
    uniform = Mixture(np.ones(1), np.ones((1, 3)), 1.0)
    colour_models = {"with": model, "without": replace(model, skin=uniform, non_skin=uniform)}
    trained = {
        name: with_refiner(colours, cropper, steps, checkpoint.with_stem(f"{name}-evidence"))
        for name, colours in colour_models.items()
    }
    for name, dataset in refiner_sets(validation=True).items():
        print(name, "F1:", compare(trained, dataset, beta=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["colour", "refiner", "ablation"])
    parser.add_argument("--output", type=Path, default=PROJECT / "models" / "default.json")
    parser.add_argument("--packages", type=Path, default=Path("packages"))
    parser.add_argument("--checkpoint", type=Path, default=Path("refiner.checkpoint"))
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    if options.part == "colour":
        model = train_model(group_photos("train"))
        tables.ship_tables(model, options.output.parent)
        save_model(model, options.output)
        return
    model = load_model(refiner=False)
    cropper = make_cropper(model, options.packages)
    if options.part == "ablation":
        ablation(model, cropper, options.steps, options.checkpoint)
        return
    first = with_refiner(model, cropper, options.steps, options.checkpoint)
    harder, steps = with_harder_negatives(cropper, model), math.ceil(options.steps / 4)
    final = with_refiner(first, harder, steps, options.checkpoint.with_stem("second-stage"))
    assert first.refiner is not None
    assert final.refiner is not None
    record = first.refiner.training | {"second_stage_steps": steps}
    save_model(replace(final, refiner=replace(final.refiner, training=record)), options.output)


if __name__ == "__main__":
    main()
