"""MATCHING: greedy, weighted, and by augmenting paths."""
