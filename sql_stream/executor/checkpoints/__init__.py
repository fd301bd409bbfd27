"""Run an aggregate query from its checkpoint, and save it there again."""
