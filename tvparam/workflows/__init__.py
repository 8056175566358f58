"""The steps of each command. They work on open inputs, and return plain data."""
