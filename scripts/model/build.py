"""Rebuild a shipped model: the colour mixtures, a skin network, the faces' or the people's.

The work is kept in checkpoints/, and a stopped run resumes from there. docs/development.md tells
how to gather the photos, and how long each part takes.
"""

import argparse
import logging
from pathlib import Path

from scripts.model.shared_data import PROJECT, group_photos
from skinseg.inference.model import model_files
from skinseg.inference.rule import tables
from skinseg.outputs import overwrite, sealed
from skinseg.training.fitting import train_model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["colour", "large", "default", "faces", "people"])
    parser.add_argument("--folder", type=Path, default=PROJECT / "models", help="write it here")
    parser.add_argument("--steps", type=int, help="train each network for at most so many steps")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    if options.part == "faces":
        from scripts.model.faces import training  # needs PyTorch

        overwrite(options.folder / "faces.onnx", training.trained(options.steps))
        return
    if options.part == "people":
        from scripts.model.people.training import trained as fitted  # needs PyTorch

        overwrite(options.folder / "people.json", fitted())
        return
    if options.part == "colour":
        model = train_model(group_photos("train"))
        tables.ship_tables(model, options.folder)
    else:
        from scripts.model.networks import trained  # needs PyTorch

        model = trained(options.part, options.steps)
    output = options.folder / f"{options.part}.json"
    for path, data in model_files(model, output).items():
        overwrite(path, sealed(data) if path == output else data)


if __name__ == "__main__":
    main()
