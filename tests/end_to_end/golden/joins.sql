CREATE VIEW regions(code, region) AS VALUES ('US', 'Americas'), ('BR', 'Americas'), ('DE', 'Europe'), ('FR', 'Europe');
EXPLAIN SELECT region, MEDIAN(ms) FROM stream JOIN regions ON country = code WHERE NOT ok GROUP BY region;
SELECT region, MEDIAN(ms) FROM stream JOIN regions ON country = code WHERE NOT ok GROUP BY region;
EXPLAIN SELECT r.*, COUNT(h.ms) FROM regions r LEFT JOIN stream h ON country = code AND status = 500 GROUP BY ALL;
SELECT r.*, COUNT(h.ms) FROM regions r LEFT JOIN stream h ON country = code AND status = 500 GROUP BY ALL;
CREATE VIEW bands AS
SELECT band, COUNT(*) AS n
FROM stream ANTI JOIN regions ON country = code
JOIN (VALUES ('fast', 0, 50), ('slow', 50, 100000)) AS b(band, low, high) ON ms >= low AND ms < high GROUP BY band;
EXPLAIN FROM bands;
FROM bands;
