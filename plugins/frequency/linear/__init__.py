"""Sketches that hash every item into a table of shared counters: Count-Min, Count Sketch and CR-precis."""
