"""SPARSIFY: a reweighted subgraph that keeps the weight of every cut."""
