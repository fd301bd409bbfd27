EXPLAIN SELECT country, COUNT_IF(NOT ok), ARG_MAX(path, ms), MODE(path), APPROX_TOP_K(path, 3) FROM stream GROUP BY country;
SELECT country, COUNT_IF(NOT ok) AS failed, ARG_MAX(ms, ms) AS slowest, MODE(path), BOOL_AND(ms > 0),
       ROUND(STDDEV_POP(ms), 3) AS spread, ROUND(CORR(ms, user_id), 4) AS r, SUM(DISTINCT user_id % 10)
FROM stream GROUP BY country;

SELECT PERCENTILE_CONT(0.999) WITHIN GROUP (ORDER BY ms) AS p999, QUANTILE_DISC(ms, [0.5, 0.9]) FROM stream;

SELECT TIME_BUCKET(INTERVAL '50 minutes', ts AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Kolkata') AS bucket, COUNT(*)
FROM stream GROUP BY bucket;

SELECT STRING_SPLIT(path, '/')[2] AS area, LEN(STRING_SPLIT(path, '/')) AS depth, COUNT(*)
FROM stream GROUP BY ALL ORDER BY 3 DESC, 1 LIMIT 3;

SELECT '{"a": {"b": [1, "x"]}}' -> 'a' ->> '$.b[1]' AS found, LIST_CONTAINS([1, 2], 2) AS listed;
