"""A `Writer` for each output format, and HTML for notebooks."""
