"""Frames in, steady masks, frames out. All but `plan` needs the video extra."""
