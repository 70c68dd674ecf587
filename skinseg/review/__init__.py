"""The local page for checking and correcting masks: its server, and its files in static/."""
