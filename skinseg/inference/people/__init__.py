"""Whose skin is whose. Start at `find_owners` in `owners.py`."""
