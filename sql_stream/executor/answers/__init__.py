"""Turn accumulated groups into the rows of the answer."""
