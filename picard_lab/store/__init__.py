"""Runs and their data on disk. docs/store.md describes the format."""
