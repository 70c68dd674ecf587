"""Fitting the small network that weighs the clues to a patch's owner."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from scripts.model.people.outlines import several_people
from scripts.model.photos import Item
from scripts.model.sets import CROWDS
from skinseg._types import Array
from skinseg.images.cells import cell_means
from skinseg.images.photo import Photo
from skinseg.inference.engine import ModelOptions
from skinseg.inference.faces.finder import Face
from skinseg.inference.people.clues import clues_of
from skinseg.inference.people.patches import UNKNOWN_PART, patches_of

_WIDTHS = (48, 24)
_STEPS, _BATCH, _RATE, _WEIGHT_DECAY = 3000, 512, 4e-3, 0.05
_NOISE = 0.45  # standard deviations of each clue; a few hundred photos are soon learnt by heart
_CANDIDATES = 5
_CROWDS_WEIGHT = 0.4  # many of their people have no outline


class Examples(NamedTuple):
    """One row for each patch. A photo's weights add up to 1."""

    clues: Array  # patches × candidates × clues
    offered: Array  # patches × (1 + candidates); the first is "nobody with a face"
    right: Array  # likewise
    weight: Array


def examples_of(rgb: Array, parts: Array, faces: list[Face], outlines: Array) -> Examples | None:
    patches = patches_of(rgb, parts)
    if not (faces and len(patches.area)):
        return None
    clues, skin = clues_of(patches, faces), patches.plane >= 0
    shares = [
        cell_means((outlines == n) * np.float32(1), patches.cell)[skin]
        for n in range(outlines.max() + 1)
    ]
    person = np.argmax([np.bincount(patches.plane[skin], one) for one in shares], axis=0)
    # Of several faces on one person, the surest is theirs.
    face_of = {
        _person_at(face, outlines): number for number, face in reversed(list(enumerate(faces)))
    }
    right = clues.faces == np.array([face_of.get(one, -1) for one in person])[:, None]
    missing = [(0, 0), (0, _CANDIDATES - right.shape[1])]
    weight = patches.area * (person > 0)
    return Examples(
        np.pad(clues.of_pairs, [*missing, (0, 0)], "edge"),
        np.pad(np.ones((len(right), 1 + right.shape[1]), bool), missing),
        np.pad(np.column_stack([~right.any(1), right]), missing),
        weight / max(weight.sum(), 1),
    )


def _person_at(face: Face, outlines: Array) -> int:
    x, y, width, height = face.box
    middle = outlines[
        y + height // 4 : y + height - height // 4, x + width // 4 : x + width - width // 4
    ]
    return int(np.bincount(middle.ravel()).argmax())


def fitted(examples: list[Examples]) -> list[tuple[Array, Array]]:
    """Return each layer's weights and bias. The first takes the clues as they are."""
    clues, offered, right, weight = (
        torch.from_numpy(np.concatenate(one)) for one in zip(*examples, strict=True)
    )
    mean, spread = clues.mean((0, 1)), clues.std((0, 1)) + 1e-3
    torch.manual_seed(0)
    layers = list(map(nn.Linear, (clues.shape[2], *_WIDTHS), (*_WIDTHS, 1)))
    network = nn.Sequential(*(part for layer in layers for part in (layer, nn.ReLU())))[:-1]
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_WEIGHT_DECAY)
    rates = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, _STEPS)
    for rows in torch.multinomial(weight, _STEPS * _BATCH, True).view(_STEPS, _BATCH):
        noisy = (clues[rows] - mean) / spread + _NOISE * torch.randn(clues[rows].shape)
        scores = nn.functional.pad(network(noisy)[..., 0], (1, 0)).masked_fill(~offered[rows], -99)
        optimiser.zero_grad()
        torch.autograd.backward(-scores.log_softmax(1)[right[rows]].mean())
        optimiser.step()
        rates.step()
    found = [(layer.weight.detach().T, layer.bias.detach()) for layer in layers]
    found[0] = found[0][0] / spread[:, None], found[0][1] - (mean / spread) @ found[0][0]
    return [(weights.numpy(), bias.numpy()) for weights, bias in found]


def trained() -> bytes:
    """Return the contents of people.json."""
    engine, examples = ModelOptions().engine(), list[Examples]()

    def variants(item: Item, outlines: Array) -> Iterator[Examples | None]:
        """As it is, mirrored, and as a model without parts sees it."""
        for mirrored in (False, True):
            rgb, people = (
                np.ascontiguousarray(one[:, :: 1 - 2 * mirrored]) for one in (item.rgb(), outlines)
            )
            analysis = engine.analyse(Photo(rgb, None, []), with_parts=True)
            yield examples_of(rgb, analysis.parts, list(analysis.faces), people)
        yield examples_of(rgb, analysis.mask * np.uint8(UNKNOWN_PART), list(analysis.faces), people)

    for item, outlines in several_people(validation=False):
        share = _CROWDS_WEIGHT if item.kind == CROWDS else 1
        examples += (
            one._replace(weight=share * one.weight) for one in variants(item, outlines) if one
        )
    layers = [
        {
            "weights": weights.astype(float).round(4).tolist(),
            "bias": bias.astype(float).round(4).tolist(),
        }
        for weights, bias in fitted(examples)
    ]
    return json.dumps({"layers": layers}, separators=(",", ":")).encode() + b"\n"
