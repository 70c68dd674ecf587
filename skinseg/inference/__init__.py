"""From a model file to a mask. Internal; use `skinseg.Detector`."""
