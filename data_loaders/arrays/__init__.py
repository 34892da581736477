"""Samples of any kind: their checks, gaps, size limits and memory maps."""
