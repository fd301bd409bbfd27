"""Order statistics: QUANTILE, MEDIAN, CDF and HISTOGRAM."""
