"""Finding faces, with a network of their own. Start at `find_faces` in `finder.py`."""
