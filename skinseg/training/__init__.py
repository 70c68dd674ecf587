"""Sampling, fitting, tuning and evaluation. Internal; use the command line."""
