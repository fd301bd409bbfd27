"""The groups of a query, and what is accumulated for each."""
