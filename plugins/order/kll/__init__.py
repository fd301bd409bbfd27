"""The KLL sketch, whose error is in the rank: alone, and paired with a DDSketch for the tails."""
