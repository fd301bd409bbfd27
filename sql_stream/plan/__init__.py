"""What the planner makes and the executor runs. Plans hold no data."""
