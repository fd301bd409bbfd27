"""Tools for those who write plugins: checks, a scaffold, and the reference pages."""
