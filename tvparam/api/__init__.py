"""One function for each command: DataFrames or files in, a result out."""
