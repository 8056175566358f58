"""The repairs that `repair` applies to one region, and their log."""
