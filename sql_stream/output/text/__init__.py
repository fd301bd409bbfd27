"""Values, columns and sketches' cells as text, for every format."""
