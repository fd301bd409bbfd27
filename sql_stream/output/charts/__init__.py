"""Charts of a result, for a terminal and for matplotlib."""
