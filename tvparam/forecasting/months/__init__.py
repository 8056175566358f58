"""The forecast of monthly reports: a seasonal pattern, and an anomaly that fades."""
