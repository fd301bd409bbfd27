"""What to say of a function that is not there. A hint must never lead to a different answer."""

from collections.abc import Iterable

from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import list_functions
from sql_stream.expressions.misspellings import suggest_spelling
from sql_stream.planner.aggregate_names import EXACT_KEYS, TRANSLATIONS
from sql_stream.planner.environment import HOP, WINDOW_FUNCTIONS
from sql_stream.sketch_registry import Registry

# Functions of other engines, and what to write instead. Underscores do not count, so topK is also top_k.
_ADVICE = {
    "string_agg group_concat listagg array_agg list group_array json_agg json_group_array collect_list": (
        "it would keep every row; GROUP BY x gives a row for each value, and SAMPLE(x, n=5) or TOP(x) lists a few"
    ),
    "group_uniq_array collect_set": "GROUP BY x gives a row for each value",
    "first arbitrary": "ARG_MIN(x, ts) gives the first x by ts, passing over NULLs, and ANY_VALUE(x) any one",
    "last any_last": "ARG_MAX(x, ts) gives the last x by ts, passing over NULLs",
    "any some": "ANY_VALUE(x) gives one value, and BOOL_OR(x) whether any is true",
    "columns": "name the columns, or write * EXCLUDE (…)",
    "arg_max_null arg_min_null": "ARG_MAX and ARG_MIN pass over NULLs; COALESCE(x, …) keeps those rows",
    "std stdev var": "say which: STDDEV_SAMP and VAR_SAMP are a sample's, STDDEV_POP and VAR_POP a population's",
    "average": "write AVG(x)",
    "total fsum kahan_sum sum_kahan": "SUM(x) adds, and is exact for integers and decimals",
    "count_distinct ndistinct nunique": "write COUNT(DISTINCT x), or DISTINCT(x) for an estimate in fixed memory",
    "count_star": "write COUNT(*)",
    "percentile": "write QUANTILE_CONT(x, q) to interpolate or QUANTILE_DISC(x, q) not to, with q from 0 to 1",
    "reservoir_quantile percentile_approx quantile_timing": "APPROX_QUANTILE(x, q) estimates it, with bounds",
    "approx_median": "write MEDIAN(x, eps=0.001)",
    "geomean geometric_mean": "write EXP(AVG(LN(x)))",
    "product": "for positive numbers, write EXP(SUM(LN(x)))",
    "weighted_avg wavg avg_weighted": "write SUM(x * w) / SUM(w), where x is never NULL",
    "mad": "take MEDIAN(ABS(x - m)), where m is MEDIAN(x)",
    "sem": "write STDDEV_POP(x) / SQRT(COUNT(x))",
    "regr_r2": "write POWER(CORR(y, x), 2)",
    "regr_count": "write COUNT(*) FILTER (WHERE x IS NOT NULL AND y IS NOT NULL)",
    "skewness kurtosis": "work it out from AVG(x), AVG(x ^ 2), AVG(x ^ 3) and AVG(x ^ 4)",
    "entropy": "count the rows with GROUP BY x, and sum -p * LOG2(p) over their shares p",
    "bit_and bit_or bit_xor bit_position xor": "there are no operations on bits; x // 4 % 2 reads the bit worth 4",
    "random rand uuid": "a query may read its rows twice, so they must not change; SAMPLE(x, n=5) draws rows",
    "hash city_hash64 sip_hash64": "MD5(text) gives a digest, though not the same one",
    "typeof to_type_name pg_typeof": "DESCRIBE shows the types of a source or a query",
    "nvl": "write COALESCE(a, b)",
    "isnull": "write x IS NULL, or COALESCE(a, b) for a fallback",
    "isnotnull": "write x IS NOT NULL",
    "iif iff": "write IF(condition, a, b)",
    "multi_if nvl2": "write CASE WHEN … THEN … ELSE … END",
    "div int_div": "write a // b",
    "log1p": "write LN(1 + x)",
    "exp2": "write POWER(2, x)",
    "exp10": "write POWER(10, x)",
    "width_bucket": "FLOOR((x - low) / width) + 1 numbers the buckets, and HISTOGRAM(x) counts them",
    "format printf": "join the parts with || or CONCAT; ROUND, LPAD and STRFTIME shape them",
    "to_char date_format format_date_time": "STRFTIME(ts, '%Y-%m-%d %H:%M') formats a time, with C's codes",
    "to_string": "write x::TEXT",
    "to_int32 to_int64 to_uint32 to_uint64": "write TRUNC(x)::BIGINT",
    "to_float32 to_float64 to_number": "write x::DOUBLE",
    "to_date": "write x::DATE, or with a format STRPTIME(text, '%d.%m.%Y')::DATE",
    "to_date_time parse_date_time_best_effort": "write text::TIMESTAMP, or TO_TIMESTAMP(seconds)",
    "from_unixtime from_unix_timestamp": "write TO_TIMESTAMP(seconds)",
    "unix_timestamp to_unix_timestamp": "write FLOOR(EPOCH(ts))",
    "epoch_ns": "times have microseconds: write EPOCH_US(ts) * 1000",
    "age": "later - earlier gives an interval in days and hours, with no months",
    "date_sub": "ts - INTERVAL '1 hour' moves a time; EPOCH(later - earlier) // 3600 counts whole hours",
    "to_start_of_interval": "write TUMBLE(ts, '5 minutes')",
    "to_start_of_five_minutes to_start_of_five_minute": "write TUMBLE(ts, '5 minutes')",
    "to_start_of_ten_minutes": "write TUMBLE(ts, '10 minutes')",
    "to_start_of_fifteen_minutes": "write TUMBLE(ts, '15 minutes')",
    "to_start_of_week": "write DATE_TRUNC('week', ts + INTERVAL 1 DAY) - INTERVAL 1 DAY for weeks from Sunday",
    "to_monday": "write DATE_TRUNC('week', ts)",
    **{
        f"to_start_of_{unit}": f"write DATE_TRUNC('{unit}', ts)"
        for unit in ("second", "minute", "hour", "day", "month", "quarter", "year")
    },
    **{f"to_{unit}": f"write {unit.upper()}(ts)" for unit in ("second", "minute", "hour", "month", "quarter", "year")},
    "to_months to_years to_weeks to_quarters": "write a constant, such as INTERVAL '3 months'",
    "to_day_of_month": "write DAY(ts)",
    "to_day_of_week": "write ISODOW(ts)",
    "yearweek": "write ISOYEAR(ts) * 100 + WEEK(ts)",
    "to_yyyymm": "write YEAR(ts) * 100 + MONTH(ts)",
    "to_time_zone convert_tz convert_timezone": "ts::TIMESTAMPTZ AT TIME ZONE 'Europe/Berlin' shows a UTC time there",
    "interval": "write n * INTERVAL '1 second'",
    "yesterday": "write TODAY() - 1",
    "make_time": "there is no type for a time of day; MAKE_TIMESTAMP takes a date too",
    "make_timestamptz": "write MAKE_TIMESTAMP(…) AT TIME ZONE 'UTC'",
    "make_timestamp_ms": "write EPOCH_MS(milliseconds)",
    "make_timestamp_ns": "write TO_TIMESTAMP(nanoseconds / 1e9)",
    "match regexp_contains rlike": "write REGEXP_MATCHES(text, pattern)",
    "regexp_substr regexp_match": "REGEXP_EXTRACT(text, pattern[, group]) gives a match, or '' if there is none",
    "overlay": "join the parts: LEFT(text, start - 1) || other || SUBSTRING(text, start + count)",
    "replace_all": "write REPLACE(text, part, other)",
    "replace_regexp_all": "write REGEXP_REPLACE(text, pattern, replacement, 'g')",
    "split_by_char split_by_string": "write STRING_SPLIT(text, separator), with the text first",
    "locate charindex": "write STRPOS(text, part), with the text first",
    "length_utf8": "write LENGTH(text)",
    "ord unicode": "ASCII(text) gives the first code point, and 0 for empty text",
    "array_string_concat": "write ARRAY_TO_STRING(list, separator)",
    "array_join explode": "write UNNEST(list)",
    "element_at map_extract": "x[key] gives the value itself, not a list of it",
    "list_sum list_avg list_min list_max list_sort list_distinct list_unique list_filter list_transform": (
        "UNNEST(list) makes a row of each item, to filter, sort or aggregate"
    ),
    "json_extract_path_text get_json_object": "write json ->> '$.a.b'",
    "json_value": "json ->> '$.a' gives a value as text, and json -> '$.a' as JSON",
    "json_extract_path": "write json -> '$.a.b'",
    "json_extract_int json_extract_float": "write (json ->> 'key')::BIGINT or ::DOUBLE, which is NULL if it is absent",
    "to_json": "write x -> '$' for a list or a record; --format json writes whole rows",
    "domain": "write REGEXP_EXTRACT(url, '//([^/:?#]+)', 1)",
    "cut_query_string": "write REGEXP_REPLACE(url, '[?][^#]*', '')",
}
_BY_NAME = {name.replace("_", ""): advice for names, advice in _ADVICE.items() for name in names.split()}


def advise_on_function(name: str, registry: Registry) -> str | None:
    aggregates = [each for each in (*registry.functions(), *AGGREGATES, *EXACT_KEYS, *TRANSLATIONS) if " " not in each]
    known = [*aggregates, *list_functions(), *WINDOW_FUNCTIONS, HOP]
    bare = name.replace("_", "")
    return _BY_NAME.get(bare) or _advise_filter(bare, aggregates) or suggest_spelling(name, known)


def _advise_filter(bare: str, aggregates: Iterable[str]) -> str | None:
    """For ClickHouse's sumIf and the like."""
    for name in aggregates:
        if bare == name.replace("_", "") + "if":
            return f"write {name.upper()}(…) FILTER (WHERE condition)"
    return None
