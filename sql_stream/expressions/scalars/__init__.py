"""What a scalar function is, and the common ones on text and on times."""
