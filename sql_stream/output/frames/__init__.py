"""A result as a Polars or pandas frame."""
