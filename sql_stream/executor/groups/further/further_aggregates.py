"""The table of these aggregates. A key with a space is a form of a function that its name alone does not choose."""

from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.further import chosen_rows, spreads, truths, value_counts

FURTHER_AGGREGATES: dict[str, type[Exact]] = {
    "any_value": chosen_rows.AnyValue,
    "arg_min": chosen_rows.ValueAtMinimum,
    "arg_max": chosen_rows.ValueAtMaximum,
    "bool_and": truths.AllTrue,
    "bool_or": truths.AnyTrue,
    "mode": value_counts.Mode,
    "mode least": value_counts.LeastMode,
    "mode greatest": value_counts.GreatestMode,
    "sum distinct": value_counts.SumDistinct,
    "avg distinct": value_counts.AverageDistinct,
    "var_samp": spreads.SampleVariance,
    "var_pop": spreads.PopulationVariance,
    "stddev_pop": spreads.PopulationDeviation,
    "covar_samp": spreads.SampleCovariance,
    "covar_pop": spreads.PopulationCovariance,
    "corr": spreads.Correlation,
    "regr_slope": spreads.Slope,
    "regr_intercept": spreads.Intercept,
}
