"""The conversions that operators and functions make by themselves."""
