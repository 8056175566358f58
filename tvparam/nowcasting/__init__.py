"""Counts that are still incomplete: how much of each is in, and what it will come to."""
