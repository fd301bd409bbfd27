"""TRIANGLES: three ways to estimate their number."""
