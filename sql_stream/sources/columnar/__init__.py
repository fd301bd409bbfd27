"""Formats that store typed columns: Parquet and Arrow."""
