-- Counting different items. Run it in the folder of sample files that make_data.py writes.

-- You choose the error, and the chance that it is exceeded. Small counts are exact.
SELECT DISTINCT(user_id) AS users, DISTINCT(user_id, eps=0.05, delta=0.0001) AS rough, DISTINCT(country) AS countries
FROM 'hits.csv';

-- Several inputs make one item.
SELECT country, DISTINCT(user_id, path) AS visits FROM 'hits.csv' GROUP BY country ORDER BY visits DESC;

-- The textbook algorithms by name, beside the truth. ams promises only a factor of 3, and takes no eps.
SELECT COUNT(DISTINCT user_id) AS truth,
       DISTINCT(user_id, eps=0.05, method='hll') AS hll,
       DISTINCT(user_id, eps=0.05, method='bjkst') AS bjkst,
       DISTINCT(user_id, eps=0.05, method='theta') AS theta,
       DISTINCT(user_id, method='ams') AS ams
FROM 'hits.csv';

-- What each costs in memory.
EXPLAIN SELECT DISTINCT(user_id), DISTINCT(user_id, method='bjkst'), DISTINCT(user_id, method='theta') FROM 'hits.csv';

-- With deletions the planner turns to l0, and counts what is left.
SELECT DISTINCT(u, v, eps=0.1) AS edges_left FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;

-- Of the users who searched and those who checked out, how many did both?
SELECT OVERLAP(user_id, path = '/search', path = '/checkout', eps=0.05) AS funnel FROM 'hits.csv';
