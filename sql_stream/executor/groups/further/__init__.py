"""The exact aggregates that are loaded only when a query calls them."""
