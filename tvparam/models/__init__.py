"""The description of a model, its safe parser, and the built-in models."""
