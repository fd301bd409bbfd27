"""Make one pass over a source, on threads or on a cluster."""
