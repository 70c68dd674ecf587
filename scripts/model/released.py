"""The released networks that the recipes start from, by the SHA-256 of their files."""

import hashlib

from skinseg.inference.model import SHIPPED_MODELS, Model, load_model

RELEASED_DEFAULT = "6b28efdd88cbeb68d6647ec9bef4d4aa4bd42ae6e5a69bb230bd50db045dab57"
RELEASED_LARGE = "c91ddcfba15e6a4693dafe916c6cf651d74cf08a5ed1464c9075c7149669e2c0"


def released(sha256: str) -> Model:
    """Return the shipped model whose network has this hash."""
    return next(
        model
        for model in map(load_model, SHIPPED_MODELS)
        if model.refiner and hashlib.sha256(model.refiner.onnx).hexdigest() == sha256
    )
