"""Reading photos, masks and datasets, and writing results. Internal."""
