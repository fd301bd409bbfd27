"""Plan the bounds of a query that computes with estimates, or decides by them."""
