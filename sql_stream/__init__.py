"""SQL over files and pipes too large to hold, whose aggregates are streaming sketches."""
