"""Steady masks for a run of frames."""
