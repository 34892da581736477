"""The teacher's view of a workshop, and what a class adds to every page."""
