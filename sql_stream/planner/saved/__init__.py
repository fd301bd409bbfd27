"""Plan a query on saved sketches."""
