"""How QUANTILE, MEDIAN, CDF and HISTOGRAM read their answers from a summary, whichever algorithm made it."""
