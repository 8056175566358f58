"""From a clean series to compartments, daily rates and constant fits."""
