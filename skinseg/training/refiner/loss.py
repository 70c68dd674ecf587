"""The loss of a network's output on a batch."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from skinseg.inference.parts import Part
from skinseg.inference.refiner.planes import USUAL_SIZE, Output
from skinseg.training.refiner.batches import Batch
from skinseg.training.refiner.examples import UNKNOWN_PART
from skinseg.training.refiner.network import pixel_log_odds

_DICE_WEIGHT, _NEARBY_WEIGHT, _SIZE_WEIGHT = 0.5, 0.15, 0.04
_FEATURES_WEIGHT = 1.0
_SMOOTHING = 0.01  # a share of the crop; with less skin than this, a crop counts for less


def batch_loss(output: Tensor, batch: Batch, step: int, parts_weight: float = 0.15) -> Tensor:
    """`step` picks the pixel of each 2 × 2 cell that is judged. Skin has the weight 1."""
    row, column = divmod(int(np.random.default_rng(step).integers(4)), 2)
    labels = batch.skin, batch.weight, batch.nearby_size, batch.parts
    skin, weight, size, parts = (plane[:, row::2, column::2] for plane in labels)
    log_odds = pixel_log_odds(output, batch.inputs[0], row, column)
    nearby = (size > 0).float()
    return (
        _cross_entropy(log_odds, skin, weight)
        + _DICE_WEIGHT * _dice_loss(torch.sigmoid(log_odds), skin, weight)
        + _NEARBY_WEIGHT * _cross_entropy(output[:, Output.NEARBY], nearby, weight)
        + _SIZE_WEIGHT * _mean_where(nearby, (output[:, Output.SIZE] + USUAL_SIZE - size).abs())
        + parts_weight * _parts_loss(output[:, Output.SKIN_PARTS], parts)
        + _FEATURES_WEIGHT * _features_loss(output[:, Output.FACIAL_FEATURES], parts, skin * weight)
    )


def _cross_entropy(log_odds: Tensor, truth: Tensor, weight: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(log_odds, truth, weight)


def _dice_loss(found: Tensor, skin: Tensor, weight: Tensor) -> Tensor:
    """For each crop, so that small faces count beside close-ups."""
    overlap = (found * skin * weight).mean((1, 2))
    total = ((found + skin) * weight).mean((1, 2))
    return (1 - (2 * overlap + _SMOOTHING) / (total + _SMOOTHING)).mean()


def _parts_loss(scores: Tensor, parts: Tensor) -> Tensor:
    """For each part of each crop, so that small hands count beside large faces."""
    log_shares = scores.log_softmax(1)
    face, hands, body = (
        _mean_where((parts == part).float(), -log_shares[:, plane])
        for plane, part in enumerate((Part.FACE, Part.HANDS, Part.BODY))
    )
    return face + hands + body


def _features_loss(log_odds: Tensor, parts: Tensor, surely_skin: Tensor) -> Tensor:
    """Skin is no facial feature, even where its part is unknown."""
    features = (parts == Part.FEATURES).float()
    weight = torch.where(parts == UNKNOWN_PART, surely_skin, 1 + features)
    return _cross_entropy(log_odds, features, weight)


def _mean_where(chosen: Tensor, values: Tensor) -> Tensor:
    return ((chosen * values).mean((1, 2)) / (chosen.mean((1, 2)) + _SMOOTHING)).mean()
