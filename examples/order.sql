-- Quantiles, shares and histograms. In the folder that examples/make_data.py fills:
--   sql-stream -f order.sql hits.csv

-- With no eps, MEDIAN and QUANTILE are exact. A large input is read twice, and never held.
SELECT MEDIAN(ms), QUANTILE(ms, q=0.99) AS p99 FROM stream;

-- A list of q gives a row for each. Times have an order too.
SELECT QUANTILE(ms, q=[0, 0.25, 0.5, 0.75, 1]) AS five_numbers FROM stream;
SELECT MEDIAN(ts) AS halfway FROM stream;

-- EXPLAIN shows what exactness costs here. With less memory it would take more passes.
EXPLAIN SELECT MEDIAN(ms) AS exact, MEDIAN(ms, eps=0.001) AS estimate FROM stream;

-- With an eps, one pass is enough. The error is in the rank: this p99 lies between the true p98.9 and p99.1.
SELECT country, QUANTILE(ms, q=0.99, eps=0.001) AS p99 FROM stream GROUP BY country ORDER BY p99 DESC LIMIT 5;

-- The reverse question, and the whole shape. Calls with the same input and eps share one sketch.
SELECT CDF(ms, of=100) AS within_100_ms, HISTOGRAM(ms, bins=8) AS shape FROM stream;

-- A weight counts a row many times: half of all the waiting is spent on requests slower than this.
SELECT MEDIAN(ms) FROM stream WEIGHT BY ms;

-- delta=0 asks for bounds that never fail, and gets the deterministic Greenwald-Khanna summary.
SELECT QUANTILE(ms, q=0.9, eps=0.01, delta=0) AS p90 FROM stream;

-- In a far tail a small error in rank is a large one in value. ddsketch bounds the value: within 1% here.
SELECT QUANTILE(ms, q=0.9999, eps=0.01, method='ddsketch') AS p9999 FROM stream;

-- A few kilobytes are enough if the rows come in random order, and only then.
SELECT MEDIAN(ms, eps=0.05, method='guha_mcgregor') FROM stream;

-- A long tail reads best on a log scale, with bins that meet at round numbers.
SELECT HISTOGRAM(ms, scale='log', edges='round') FROM stream;
