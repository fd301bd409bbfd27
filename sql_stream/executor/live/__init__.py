"""Answer an aggregate query while its input is still coming."""
