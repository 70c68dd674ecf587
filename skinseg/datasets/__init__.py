"""Finding and pairing labelled photos."""
