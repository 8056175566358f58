"""From bytes to a table of cells. `load.py` chooses the reader."""
