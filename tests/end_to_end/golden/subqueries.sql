CREATE VIEW busy AS
WITH per_user AS (SELECT user_id, COUNT(*) AS n FROM stream GROUP BY user_id)
SELECT user_id FROM per_user WHERE n > 3.5 * (SELECT AVG(n) FROM per_user);
EXPLAIN SELECT COUNT(*), MAX(ms) FROM stream WHERE user_id IN (FROM busy) AND EXISTS (FROM stream WHERE NOT ok);
SELECT COUNT(*), MAX(ms) FROM stream WHERE user_id IN (FROM busy) AND EXISTS (FROM stream WHERE NOT ok);
SELECT country, ROUND(COUNT(*) / (SELECT DISTINCT(user_id) AS users FROM stream), 2) AS per_user FROM stream GROUP BY 1;
