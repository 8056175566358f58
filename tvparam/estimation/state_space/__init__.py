"""The state-space estimator: the rates and states of any model, from reports on their own periods."""
