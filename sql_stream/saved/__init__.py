"""The bytes of a saved sketch."""
