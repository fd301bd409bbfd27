"""Build the syntax tree from the grammar's rules."""
