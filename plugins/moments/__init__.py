"""MOMENT and NORM: the sum of a power of the frequencies, and its root."""
