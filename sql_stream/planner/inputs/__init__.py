"""Find and open the inputs of FROM: paths, `stream`, named tables and table functions."""
