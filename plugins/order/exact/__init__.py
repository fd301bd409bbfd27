"""Exact quantiles in several passes, by Munro and Paterson's algorithm."""
