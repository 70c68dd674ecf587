"""Rebuild the shipped model: the colour mixtures, their tables, and the refiner.

    python scripts/build_model.py colour
    python scripts/build_model.py refiner --packages FOLDER

FOLDER holds Debian's packages of pictures without people, each unpacked with `dpkg -x`; the
model card names them. A stopped run resumes from its checkpoint.
"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path

from shared_data import PROJECT, group_photos, refiner_sets

from skinseg.inference import tables
from skinseg.inference.model import Model, load_model, save_model
from skinseg.training.fitting import train_model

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


def with_refiner(model: Model, options: argparse.Namespace) -> Model:
    from skinseg.training.refiner import run
    from skinseg.training.refiner.calibration import calibrated
    from skinseg.training.refiner.crops import Cropper
    from skinseg.training.refiner.examples import Source

    evidence = tables.evidence(model)
    sources = [
        Source(run.load_examples(dataset, evidence, one_person=name == "street"), *MIX[name])
        for name, dataset in refiner_sets(validation=False).items()
    ]
    cropper = Cropper(sources, *run.load_backgrounds(pictures_without_people(options.packages)))
    logging.info(f"{len(cropper.scenes)} scenes and {len(cropper.objects)} objects")
    weights = run.train_weights(
        cropper,
        evidence,
        start=None,
        steps=options.steps,
        seed=0,
        checkpoint=options.checkpoint,
    )
    return calibrated(replace(model, refiner=weights), [*refiner_sets(validation=True).values()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["colour", "refiner"])
    parser.add_argument("--output", type=Path, default=PROJECT / "models" / "default.json")
    parser.add_argument("--packages", type=Path, default=Path("packages"))
    parser.add_argument("--checkpoint", type=Path, default=Path("refiner.checkpoint"))
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    if options.part == "colour":
        model = train_model(group_photos("train"))
        tables.ship_tables(model, options.output.parent)
    else:
        model = with_refiner(load_model(refiner=False), options)
    save_model(model, options.output)


if __name__ == "__main__":
    main()
