"""Bound the answers that rest on estimates, and count the rows that estimates leave in doubt."""
