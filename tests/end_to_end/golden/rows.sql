DESCRIBE stream;
CREATE STREAM slow AS SELECT ts, path, ms FROM stream WHERE ms > 1500;
EXPLAIN SELECT * FROM slow ORDER BY ms DESC LIMIT 3;
SELECT * FROM slow ORDER BY ms DESC LIMIT 3;
SELECT upper(path) AS page, round(ms / 1000, 2) AS seconds FROM slow LIMIT 3 OFFSET 2;
