"""Streams of edges: connectivity, spanners, matchings, triangles and sparsifiers."""
