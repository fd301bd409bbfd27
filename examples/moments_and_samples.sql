-- Moments, norms and samples. Run it in the folder of sample files that make_data.py writes.

-- The k-th moment is the sum of each item's frequency to the power k. k=0 counts the different items, k=1 counts the
-- rows, and k=2 is the size of a join of the table with itself.
SELECT MOMENT(path, k=0) AS paths, MOMENT(path, k=1) AS hits, MOMENT(path, k=2, eps=0.05) AS pairs FROM 'hits.csv';

-- A power below 1 damps the busy items, and one above 2 stresses them. Above 2 the size depends on the number of items:
-- a first pass measures it, unless universe= gives it.
SELECT MOMENT(user_id, k=0.5, eps=0.2) AS damped,
       MOMENT(path, k=3) AS stressed,
       MOMENT(country, k=3, universe=250) AS in_one_pass
FROM 'hits.csv';

-- NORM is the moment's root. With weights of 1 and -1, it is the distance between two histograms.
SELECT NORM(word, p=1) AS words_to_change, NORM(word, p=2) AS euclidean
FROM (SELECT word, 1 AS side FROM READ('a.txt', format='words')
      UNION ALL SELECT word, -1 AS side FROM READ('b.txt', format='words'))
WEIGHT BY side WITH DELETIONS;

-- The planner picks the method from the power, and from whether rows can be deleted.
EXPLAIN SELECT MOMENT(u, k=2), MOMENT(u, k=1.5), MOMENT(u, k=3, eps=0.3, universe=500)
FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;

-- Five rows at random. Several inputs make one item.
SELECT SAMPLE(country, path, n=5) AS requests FROM 'hits.csv';

-- With weights, a slow request is the likelier to be drawn.
SELECT SAMPLE(path, n=5) AS where_time_goes FROM 'hits.csv' WEIGHT BY ms;

-- Items are drawn in proportion to their frequency to the power p: 0 treats them all alike, and 2 favours the busiest.
SELECT SAMPLE(path, n=5, p=0) AS any_path, SAMPLE(path, n=5, p=2) AS busy_path FROM 'hits.csv';

-- Those two survive deletions. Here are five of the edges that are left.
SELECT SAMPLE(u, v, n=5, p=0) AS edges FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;
