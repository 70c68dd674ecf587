"""Model-labelled outlines of each person: DETR finds the people, and SAM outlines them.

It needs `pip install transformers timm torchvision`, and takes a few seconds a photo.
"""

from functools import cache
from typing import Any

import cv2
import numpy as np

from scripts.model.cache import Cache, digest, source_code
from scripts.model.photos import Item, items
from scripts.model.sets import CROWDS, SETS
from skinseg._types import Array

_OUTLINES = Cache("outlines", digest(source_code("scripts/model/people/outlines.py")))
_DETECTOR, _OUTLINER = "facebook/detr-resnet-50", "facebook/sam-vit-base"
_PEOPLE = range(2, 9)  # in a photo that is used
_SURE, _PERSON = 0.9, 1  # a score, and COCO's number of the class


def several_people(*, validation: bool) -> list[tuple[Item, Array]]:
    """The photos of two to eight people, each with its people's numbers from 1, and 0 elsewhere."""
    # At half its own size SAM is five times as quick, and good enough to learn from.
    outlined = [kind for kind, use in SETS.items() if use.outlined]
    kinds, side = (outlined, 1024) if validation else ([*outlined, CROWDS], 512)
    photos = (item for kind in kinds for item in items(kind, validation=validation))
    return [(item, found) for item in photos if (found := _outlines_of(item, side)).any()]


def _outlines_of(item: Item, side: int) -> Array:
    inputs = item.content(), b"%d" % side
    return _OUTLINES.get(lambda: {"outlines": _outlined(item.rgb(), side)}, *inputs)["outlines"]


def _outlined(rgb: Array, side: int) -> Array:
    import torch

    from skinseg.training.refiner.loop import mixed_precision

    (preparer, detector), (prompter, outliner) = _models(side)
    with torch.no_grad(), mixed_precision():
        size = {"shortest_edge": 480, "longest_edge": 720}
        output = detector(**preparer(images=rgb, size=size, return_tensors="pt"))
        scores = output.logits[0].float().softmax(1)[:, _PERSON].numpy()
        centred = output.pred_boxes[0].float().numpy() * np.tile(rgb.shape[1::-1], 2)
        boxes = np.hstack([centred[:, :2] - centred[:, 2:] / 2, centred[:, 2:]])
        boxes = boxes[
            np.asarray(cv2.dnn.NMSBoxes(boxes.tolist(), scores.tolist(), _SURE, 0.7), int)
        ]
        if len(boxes) not in _PEOPLE:
            return np.zeros((1, 1), np.uint8)
        corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]).tolist()
        given = prompter(images=rgb, input_boxes=[corners], return_tensors="pt")
        coarse = outliner(**given, multimask_output=False).pred_masks.float()
    sizes = given["original_sizes"], given["reshaped_input_sizes"]
    log_odds = prompter.post_process_masks(coarse, *sizes, binarize=False)[0][:, 0].numpy()
    # Where two outlines overlap, neither is trusted.
    inside = log_odds > 0
    return np.asarray((inside.argmax(0) + 1) * (inside.sum(0) == 1), np.uint8)


@cache
def _models(side: int) -> list[tuple[Any, Any]]:
    """Each with its processor. SAM takes squares of this side."""
    import torch
    import transformers

    hub: Any = transformers
    # Unless told not to, transformers 5.27 asks for compiled kernels from the hub.
    detector = hub.DetrForObjectDetection.from_pretrained(_DETECTOR, use_kernels=False).eval()
    outliner = hub.SamModel.from_pretrained(_OUTLINER, use_kernels=False).eval()
    vision, prompts, tokens = outliner.vision_encoder, outliner.prompt_encoder, side // 16
    positions = torch.nn.functional.interpolate(vision.pos_embed.movedim(3, 1), tokens, mode="area")
    vision.pos_embed = torch.nn.Parameter(positions.movedim(1, 3))
    vision.patch_embed.image_size, prompts.input_image_size = (side, side), side
    prompts.image_embedding_size = tokens, tokens
    outliner.config.prompt_encoder_config.image_embedding_size = tokens
    prompter = hub.AutoProcessor.from_pretrained(_OUTLINER)
    sizes = {"size": {"longest_edge": side}, "pad_size": {"height": side, "width": side}}
    prompter.image_processor = hub.AutoImageProcessor.from_pretrained(_OUTLINER, **sizes)
    prompter.target_size = side
    return [(hub.AutoProcessor.from_pretrained(_DETECTOR), detector), (prompter, outliner)]
