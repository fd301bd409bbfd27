"""Compute window functions on rows that are held in memory: sort them, find each frame, and work on all at once."""
