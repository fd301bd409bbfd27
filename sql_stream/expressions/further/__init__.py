"""The scalar functions and operators that are loaded only when a query uses them."""
