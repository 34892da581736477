"""What to compute, the worker that computes it, and the store that keeps it."""
