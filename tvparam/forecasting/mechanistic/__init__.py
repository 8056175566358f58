"""Forecasts from the rates of the state-space estimator, with the reporting fraction, births, immunity and drivers."""
