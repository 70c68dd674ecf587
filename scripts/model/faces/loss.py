"""What the face network should give for a batch of crops, and the loss of what it gave."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from scripts.model.faces.crops import Scene
from scripts.model.faces.network import colours_of
from skinseg._types import Array
from skinseg.inference.faces import planes

_SIDES = (8, 190)  # pixels; smaller faces are unknown, and larger ones are left to a smaller copy
# Distances from a face's centre, in its widths and heights.
_MIDDLE, _BOX_TAUGHT, _SPREAD = 0.16, 0.33, 0.3
_FOCUS = 2  # the focal loss's exponent (Lin and others, 2017)
_BACKGROUND_WEIGHT, _BOX_WEIGHT, _TURN_WEIGHT = 0.35, 1.0, 0.15


class Batch(NamedTuple):
    """The labels are N×H/4×W/4. Each face's weights add up to 1."""

    inputs: tuple[Tensor, ...]
    middle: Tensor  # weights of the cells that should find a face
    background: Tensor  # weights of those that should not
    near: Tensor  # weights of those that should know its box
    wanted: Tensor  # N×5×H/4×W/4: the offset, the log sides and the turns


def batch_of(scenes: list[Scene]) -> Batch:
    labels = [torch.from_numpy(np.stack(each)) for each in zip(*map(_labels, scenes), strict=True)]
    return Batch((colours_of(np.stack([scene.rgb for scene in scenes])),), *labels)


def _labels(scene: Scene) -> tuple[Array, ...]:
    cells = len(scene.rgb) // planes.CELL
    centres = (np.arange(cells, dtype=np.float32) + 0.5) * planes.CELL
    middle, near = np.zeros((2, cells, cells), np.float32)
    background, wanted = np.ones_like(middle), np.zeros((5, cells, cells), np.float32)
    nearest = np.full_like(middle, np.inf)
    sides = np.sqrt(scene.faces[:, 2:4].prod(1))
    for x, y, width, height in np.vstack([scene.unknown, scene.faces[sides < _SIDES[0], :4]]):
        across = abs(centres - x - width / 2) < max(0.4 * width, planes.CELL)
        down = abs(centres - y - height / 2) < max(0.4 * height, planes.CELL)
        background[np.ix_(down, across)] = 0
    for x, y, width, height, turns in scene.faces[(sides >= _SIDES[0]) & (sides < _SIDES[1])]:
        across, down = (x + width / 2 - centres) / width, (y + height / 2 - centres) / height
        distance = np.hypot(across, down[:, None])
        least, own = distance.min(), distance < nearest
        nearest[own] = distance[own]
        background *= (1 - np.exp(-(((distance - least) / _SPREAD) ** 2))) ** 2
        for weights, reach in ((middle, _MIDDLE), (near, _BOX_TAUGHT)):
            chosen = own & (distance <= max(reach, least))
            weights[chosen] = 1 / max(1, chosen.sum())
        rows, columns = np.nonzero(chosen)
        wanted[:2, rows, columns] = across[columns], down[rows]
        sizes = np.log(np.array([width, height]) / planes.USUAL_SIDE)
        wanted[2:, rows, columns] = np.append(sizes, turns)[:, None]
    return middle, background * (middle == 0), near, wanted


def batch_loss(output: Tensor, batch: Batch, step: int) -> Tensor:
    log_odds = output[:, planes.LOG_ODDS]
    score = torch.sigmoid(log_odds)
    missed = batch.middle * (1 - score) ** _FOCUS * functional.softplus(-log_odds)
    mistaken = batch.background * score**_FOCUS * functional.softplus(log_odds)
    box = (output[:, planes.OFFSET] - batch.wanted[:, :2]).abs().sum(1)
    box += (output[:, planes.LOG_SIDES] - batch.wanted[:, 2:4]).abs().sum(1) / 2
    turns = batch.wanted[:, 4].long()
    turn = functional.cross_entropy(output[:, planes.TURNS], turns, reduction="none")
    placed = batch.near * (_BOX_WEIGHT * box + _TURN_WEIGHT * turn)
    # A steady divisor, so that a face counts the same in a crowd as alone.
    return (missed + _BACKGROUND_WEIGHT * mistaken + placed).sum() / (4 * len(output))
