"""Hiding people, in photos and clips alike. Start at `redactions` in `steps.py`."""
