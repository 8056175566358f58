"""Tables, figures, the HTML report and output files."""
