"""The recipe of the face network: boxes, then crops, then the training."""
