"""The differentiable simulator; R0, equilibria and stability."""
