"""Plan joins, set operations, VALUES and subqueries in expressions. A query that has none loads none of this."""
