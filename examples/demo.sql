-- `stream` is paths.txt here: one requested path on each line.

-- Which lines make up more than a quarter of it, and how many different ones are there?
SELECT HEAVY(k=4), DISTINCT(eps=0.1) FROM stream;

-- A table, by group. Every estimate states its error, and you choose how large that may be.
SELECT country, COUNT(*) AS hits, DISTINCT(user_id, eps=0.01) AS users, MEDIAN(ms) AS median_ms
FROM 'hits.csv' WHERE ok GROUP BY country ORDER BY hits DESC;

-- A graph whose edges come and go.
SELECT COMPONENTS(u, v) AS components FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;
