EXPLAIN SELECT COMPONENTS(u, v), DISTINCT(u, v, eps=0.2), MOMENT(u, k=2) FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;
SELECT COMPONENTS(u, v), DISTINCT(u, v, eps=0.2), MOMENT(u, k=2), COUNT(*) FROM 'updates.csv' WEIGHT BY change WITH DELETIONS;

SELECT FREQUENCY(word, of=['lo', 'mi'])
FROM (SELECT word, 1 AS d FROM READ('a.txt', format='words') UNION ALL SELECT word, -1 FROM READ('b.txt', format='words'))
WEIGHT BY d WITH DELETIONS;
