"""Which fits make up a run, the worker that computes them, and what they show."""
