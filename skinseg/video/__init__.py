"""Frames and sound, in and out. Start at `opening` to read a clip, and at `movie` to write one."""
