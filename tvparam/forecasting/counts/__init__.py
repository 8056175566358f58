"""Forecasts of the reported weekly counts, and the sample paths of any model that follow from them."""
