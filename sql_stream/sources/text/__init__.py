"""Text formats: guess the layout from a sample, cut the bytes into blocks, and split those into columns."""
