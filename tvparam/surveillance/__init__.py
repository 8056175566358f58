"""Read published files, recognise their columns and dates, and repair their series."""
