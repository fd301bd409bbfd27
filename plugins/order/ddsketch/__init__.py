"""DDSketch and UDDSketch, which count values in buckets, so that their error is in the value."""
