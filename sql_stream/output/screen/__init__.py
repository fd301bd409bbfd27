"""What only a terminal shows: progress, open windows and narrower tables."""
