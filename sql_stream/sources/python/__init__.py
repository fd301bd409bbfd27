"""Python objects as sources."""
