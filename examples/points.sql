-- Streams of points. Run it in the folder of sample files that make_data.py writes: points.csv holds four clusters.

-- Four centres. Every point is within `upper` of one, and no four centres can do better than `lower`.
SELECT KCENTER(x, y, k=4) AS centers FROM 'points.csv';

-- The doubling algorithm holds only k + 1 points, and promises a factor of 8 where the default promises 2 + eps.
SELECT KCENTER(x, y, k=4, method='doubling') AS centers FROM 'points.csv';

-- Other distances. haversine reads latitude, then longitude, and answers in kilometres.
SELECT KCENTER(x, y, k=4, metric='manhattan') AS by_blocks FROM 'points.csv';
SELECT KCENTER(y, x, k=4, metric='haversine') AS on_earth FROM 'points.csv';

-- A handful of points that stand in for all: from anywhere, the farthest of them is nearly the farthest there is.
SELECT CORESET(x, y, eps=0.05) AS outline FROM 'points.csv';

-- A ball that holds every point, within 1% of the smallest. A call with no inputs takes every column.
SELECT ENCLOSING_BALL() AS ball FROM 'points.csv';

-- In many dimensions it spends a few more passes.
SELECT ENCLOSING_BALL(x, y, x + y, x - y, x * y / 50, ABS(x - 30)) AS ball FROM 'points.csv';
