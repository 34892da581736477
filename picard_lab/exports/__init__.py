"""Files for other tools. The page and `picard-lab fit --out` write the same ones."""
