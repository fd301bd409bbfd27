"""The built-in sketches: a folder per family, found only through entry points."""
