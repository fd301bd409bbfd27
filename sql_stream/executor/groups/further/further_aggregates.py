"""The table of these aggregates. A key with a space is a form of a function that its name alone does not choose."""

from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.further import arg_extremes, boolean_aggregates, moments, value_counts

FURTHER_AGGREGATES: dict[str, type[Exact]] = {
    "any_value": arg_extremes.AnyValue,
    "arg_min": arg_extremes.ValueAtMinimum,
    "arg_max": arg_extremes.ValueAtMaximum,
    "bool_and": boolean_aggregates.AllTrue,
    "bool_or": boolean_aggregates.AnyTrue,
    "mode": value_counts.Mode,
    "mode least": value_counts.LeastMode,
    "mode greatest": value_counts.GreatestMode,
    "sum distinct": value_counts.SumDistinct,
    "avg distinct": value_counts.AverageDistinct,
    "var_samp": moments.SampleVariance,
    "var_pop": moments.PopulationVariance,
    "stddev_pop": moments.PopulationDeviation,
    "covar_samp": moments.SampleCovariance,
    "covar_pop": moments.PopulationCovariance,
    "corr": moments.Correlation,
    "regr_slope": moments.Slope,
    "regr_intercept": moments.Intercept,
}
