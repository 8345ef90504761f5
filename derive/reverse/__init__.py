"""The way back, from a machine to its evaluator. Each pass undoes one forward pass."""
