"""SAMPLE: rows or items drawn at random, in proportion to a power of their frequency."""
