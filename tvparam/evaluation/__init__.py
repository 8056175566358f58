"""Metrics, the constant against time-dependent comparison, and backtests."""
