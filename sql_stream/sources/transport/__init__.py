"""Where bytes come from, and the compression and encodings around them."""
