EXPLAIN SELECT country, COUNT(*), DISTINCT(user_id), HEAVY(path, k=5) FROM stream GROUP BY country;
SELECT country, COUNT(*), DISTINCT(user_id) AS users, HEAVY(path, k=5), MEDIAN(ms) FILTER (WHERE NOT ok) AS failing
FROM stream GROUP BY country HAVING users > 8000 ORDER BY users DESC;

SELECT user_id, COUNT(*) AS hits, DISTINCT(path), MEDIAN(ms) FROM stream GROUP BY user_id ORDER BY hits DESC LIMIT 3;

SELECT HOP(ts, '2 hours', '1 hour') AS start, COUNT(*), MAX(ms) FROM stream GROUP BY start;
