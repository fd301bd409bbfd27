"""Interval arithmetic on expressions over estimates. Only a query that has one imports this."""
