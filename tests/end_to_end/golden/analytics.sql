EXPLAIN SELECT country, RANK() OVER (ORDER BY DISTINCT(user_id) DESC) AS place FROM stream GROUP BY country QUALIFY place < 3;
SELECT country, DISTINCT(user_id) AS users, ROUND(COUNT(*) / SUM(COUNT(*)) OVER (), 4) AS share,
       RANK() OVER (ORDER BY users DESC) AS place, UPPER_BOUND(place) AS at_worst
FROM stream GROUP BY country QUALIFY place <= 3 ORDER BY place;

EXPLAIN SELECT * FROM stream QUALIFY ROW_NUMBER() OVER (PARTITION BY status ORDER BY ms DESC) = 1;
FROM stream SELECT * EXCLUDE (user_id, ok), COUNT(*) OVER (w RANGE BETWEEN CURRENT ROW AND 500 FOLLOWING) AS near
WINDOW w AS (PARTITION BY status ORDER BY ms DESC) QUALIFY ROW_NUMBER() OVER w = 1 ORDER BY ALL;

SELECT country, ok, GROUPING(country, ok) AS level, COUNT(*), MEDIAN(ms), DISTINCT(user_id)
FROM stream WHERE country IN ('DE', 'US') GROUP BY ROLLUP (country, ok);

SELECT ok, UNNEST(HEAVY(path, k=10)) FROM stream GROUP BY ok;
SELECT part, COUNT(*) AS n FROM stream, UNNEST(STRING_SPLIT(path, '/')) AS u(part) WHERE part <> ''
GROUP BY ALL ORDER BY n DESC LIMIT 3;
