"""Finding what would harm a fit. Each search reads a bounded sample, or one row at a time."""
