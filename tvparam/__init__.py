"""Time-varying epidemic rates from daily surveillance counts."""
