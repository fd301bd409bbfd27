"""Streams of points: clusters, core-sets and the smallest enclosing ball."""
