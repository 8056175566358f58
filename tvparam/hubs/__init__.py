"""One round's submission to a hubverse forecast hub, from the hub's own description of its tasks."""
