-- How often do things occur? Run this in the folder of sample files that make_data.py writes:
--     sql-stream -f frequencies.sql

-- The five busiest paths, in one pass. The true count lies between lower and upper.
SELECT TOP(path, n=5) FROM 'hits.csv';

-- Exactly the paths with more than 1/20 of the hits. If one pass leaves any doubt, a second one counts the candidates.
SELECT HEAVY(path, k=20) FROM 'hits.csv';

-- With weights, the same question is about where the time goes.
SELECT HEAVY(path, k=20) FROM 'hits.csv' WEIGHT BY ms;

-- Several inputs make one composite item.
SELECT TOP(country, status, n=3) FROM 'hits.csv';

-- One status has more than half of the hits. Where nothing has, the answer is NULL.
SELECT MAJORITY(status), MAJORITY(user_id) FROM 'hits.csv';

-- Counts of chosen items, four ways. Misra-Gries is never too high; Count-Min and CR-precis are never too low; Count
-- Sketch errs either way, by a share of the l2 norm and not of the total.
SELECT FREQUENCY(path, of=['/search', '/item/9', '/nowhere'], method='misra_gries') AS misra_gries,
       FREQUENCY(path, of=['/search', '/item/9', '/nowhere'], method='count_min') AS count_min,
       FREQUENCY(path, of=['/search', '/item/9', '/nowhere'], method='cr_precis') AS cr_precis,
       FREQUENCY(path, of=['/search', '/item/9', '/nowhere'], method='count_sketch') AS count_sketch
FROM 'hits.csv';

-- A Bloom filter: "no" is certain, and "yes" very likely.
SELECT MEMBER(path, of=['/search', '/nowhere'], capacity=100000) FROM 'hits.csv';

-- Edges come and go. Which vertices start more than 1/150 of those that are left?
SELECT HEAVY(u, k=150) FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;

-- Subtract one text's word counts from another's, and SPARSE finds the largest differences, of either sign.
CREATE STREAM difference AS
SELECT word, 1 AS d FROM READ('a.txt', format='words')
UNION ALL
SELECT word, -1 AS d FROM READ('b.txt', format='words');

SELECT SPARSE(word, k=5) FROM difference WEIGHT BY d WITH DELETIONS;

-- Streams with the same counts have the same fingerprint, in any order and however the weight is split over rows.
SELECT FINGERPRINT(item) FROM (SELECT item % 10 AS item FROM RANGE(1000));
SELECT FINGERPRINT(item) FROM (SELECT 9 - item % 10 AS item FROM RANGE(10)) WEIGHT BY 100;
