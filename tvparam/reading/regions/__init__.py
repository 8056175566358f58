"""Choosing, summing and joining regions, and their populations."""
