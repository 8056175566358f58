"""Paths through a whole season, and what they say of its peak."""
