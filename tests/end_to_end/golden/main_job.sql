EXPLAIN SELECT HEAVY(k=4), DISTINCT(eps=0.1) FROM 'paths.txt';
SELECT HEAVY(k=4), DISTINCT(eps=0.1) FROM 'paths.txt';

EXPLAIN SELECT MAJORITY(status), QUANTILE(ms, q=[0.5, 0.99]), MEDIAN(ts) FROM stream;
SELECT MAJORITY(status), QUANTILE(ms, q=[0.5, 0.99]), MEDIAN(ts) FROM stream;
