"""Carry out a plan: make the passes, keep the groups, and finish the answer."""
