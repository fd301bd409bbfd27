"""Summaries that keep a counter for each of a few items: Boyer-Moore and Misra-Gries."""
