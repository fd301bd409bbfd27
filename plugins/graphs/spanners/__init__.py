"""SPANNER and DISTANCE: a subgraph that keeps distances within a factor."""
