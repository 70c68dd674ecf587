"""Planning and running batches of photos. Internal; use `skinseg detect`."""
