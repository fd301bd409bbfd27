"""Sketches that several families build on. A family imports from here, and never from another family."""
