"""A region's reports as a problem for the state-space estimator, and its findings as tables and notes."""
