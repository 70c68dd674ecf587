"""Finding faces, with a network of their own."""
