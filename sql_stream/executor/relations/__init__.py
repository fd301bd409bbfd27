"""Joins, set operations and subqueries in expressions. Each holds one input, and lets the other stream past it."""
