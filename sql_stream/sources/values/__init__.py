"""Read text as numbers, times and booleans, and guess which a column holds."""
