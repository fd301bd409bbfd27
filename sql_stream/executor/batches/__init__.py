"""Work on one batch of rows: filter it, and compute what the aggregates take."""
