"""The networks, their training and weights, baselines and scenarios."""
