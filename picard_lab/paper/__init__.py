"""The paper's experiments, and its claims held against them."""
