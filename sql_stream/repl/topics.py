"""What `.help` says of each statement and clause. The tests run every example."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    # Its own name first, and then the other words that lead to it.
    names: tuple[str, ...]
    usage: str
    text: str
    example: str


def _topic(names: str, usage: str, text: str, example: str) -> Topic:
    return Topic(tuple(name.strip() for name in names.split(",")), usage, text, example)


TOPICS = [
    _topic(
        "select, select distinct, distinct on, exclude, as",
        "SELECT [DISTINCT] expression [AS name], … FROM source …",
        "Chooses and computes columns. * gives all of them, and * EXCLUDE (x) all but x. SELECT DISTINCT x drops "
        "repeated rows, whereas DISTINCT(x) is the sketch that counts different values.",
        "SELECT COUNT(*) AS n, DISTINCT(item % 100) AS different FROM RANGE(1000);",
    ),
    _topic(
        "from, stream, source",
        "FROM stream | 'path, glob or URL' | name | READ('path', …) | (query)",
        "Names the rows to read. stream is the files that the command or .open was given, or else standard input. A "
        "file's format is guessed: DESCRIBE shows the guesses, and READ overrides them.",
        "SELECT MAX(half) FROM (SELECT item / 2 AS half FROM RANGE(10));",
    ),
    _topic(
        "where, filter",
        "WHERE condition\naggregate(…) FILTER (WHERE condition)",
        "WHERE keeps the rows for which the condition is true. FILTER does so for one aggregate alone.",
        "SELECT COUNT(*) FILTER (WHERE item % 2 = 0) FROM RANGE(100) WHERE item < 10;",
    ),
    _topic(
        "within group, within",
        "PERCENTILE_CONT(q) WITHIN GROUP (ORDER BY x [DESC])",
        "Names the values of PERCENTILE_CONT, PERCENTILE_DISC or MODE, and their order.",
        "SELECT PERCENTILE_CONT(0.95) WITHIN GROUP (ORDER BY item) FROM RANGE(100);",
    ),
    _topic(
        "at time zone, zone",
        "time AT TIME ZONE 'Europe/Berlin'",
        "Gives what the clocks of a place showed at an instant: a time with an offset, or one cast to TIMESTAMPTZ. Any "
        "other time is taken as what they showed, and is converted to UTC.",
        "SELECT TIMESTAMPTZ '2024-06-01 10:00' AT TIME ZONE 'Europe/Berlin';",
    ),
    _topic(
        "subscripts, lists, ->, ->>",
        "list[place]    list[first:last]    json -> key    json ->> key",
        "Places in a list or a text count from 1. -> takes JSON out of JSON, and ->> takes text. The key is a name, a "
        "place from 0, or a path such as '$.a.b'.",
        """SELECT STRING_SPLIT('a,b', ',')[2] AS item, '{"os": "ios"}' ->> 'os' AS os;""",
    ),
    _topic(
        "case, when",
        "CASE [x] WHEN … THEN … [ELSE …] END",
        "Gives the value after the first WHEN that holds. If none does, it gives the ELSE, or NULL.",
        "SELECT CASE WHEN item < 2 THEN 'small' ELSE 'large' END FROM RANGE(3);",
    ),
    _topic(
        "group by, having",
        "GROUP BY key, … | ALL [HAVING condition]",
        "Gives a row for each group, with a sketch of its own. A key is an expression, an alias or a column's number. "
        "TUMBLE and HOP group by time. HAVING keeps the groups for which its condition is true.",
        "SELECT item % 3 AS k, MEDIAN(item) FROM RANGE(100) GROUP BY k HAVING COUNT(*) > 1;",
    ),
    _topic(
        "rollup, cube, grouping sets",
        "GROUP BY ROLLUP (a, b) | CUBE (a, b) | GROUPING SETS ((a), (b), ())",
        "Adds subtotals, in which the keys that are left out are NULL. They are made by merging the groups' states.",
        "SELECT item % 2 AS odd, COUNT(*) FROM RANGE(9) GROUP BY ROLLUP (odd);",
    ),
    _topic(
        "order by, limit, offset",
        "ORDER BY x [ASC | DESC] [NULLS FIRST | LAST], … [LIMIT n] [OFFSET n]",
        "Sorts the answer, and keeps a part of it. Without LIMIT, the sorted rows must fit within --memory.",
        "SELECT item FROM RANGE(100) ORDER BY item DESC LIMIT 3;",
    ),
    _topic(
        "weight by, with deletions, deletions",
        "FROM source WEIGHT BY w [WITH DELETIONS]",
        "Counts each row w times. WITH DELETIONS allows negative weights, and chooses methods that survive them.",
        "SELECT TOP(item, n=2) FROM RANGE(5) WEIGHT BY item;",
    ),
    _topic(
        "with, cte",
        "WITH name AS (query), … SELECT …",
        "Names queries for the rest of one statement. CREATE STREAM names one for the whole session.",
        "WITH sizes AS (SELECT item % 7 AS k, COUNT(*) AS n FROM RANGE(50) GROUP BY k) SELECT MAX(n) FROM sizes;",
    ),
    _topic(
        "join, left join, inner join, on, using",
        "FROM a [LEFT] JOIN b ON a.x = b.y | USING (x)",
        "Pairs the rows whose keys are equal. LEFT JOIN also keeps the rows of a that have no partner. The smaller "
        "side is held in memory, within --memory, and the other streams past it.",
        "SELECT name, COUNT(*) FROM RANGE(9) JOIN (VALUES (0, 'even'), (1, 'odd')) AS t(k, name) ON item % 2 = k "
        "GROUP BY name;",
    ),
    _topic(
        "subquery, in",
        "x IN (query)\n(query)",
        "IN holds the query's values in memory, within --memory. A query in brackets that gives one value can stand "
        "where a constant can, and costs a pass of its own.",
        "SELECT COUNT(*) FROM RANGE(10) WHERE item > (SELECT AVG(item) FROM RANGE(10));",
    ),
    _topic(
        "union, union all, except, intersect",
        "query UNION [ALL] | EXCEPT | INTERSECT query",
        "UNION ALL gives the rows of one query and then of the other. The others drop repeated rows, and so hold "
        "rows in memory, within --memory.",
        "SELECT item FROM RANGE(5) EXCEPT SELECT item FROM RANGE(3);",
    ),
    _topic(
        "values",
        "VALUES (a, b), (c, d), …",
        "A small table, written out. AS t(x, y) after its brackets names the columns.",
        "SELECT * FROM (VALUES ('DE', 'Germany'), ('FR', 'France')) AS t(code, name);",
    ),
    _topic(
        "over, window, partition by, qualify",
        "function(…) OVER ([PARTITION BY …] [ORDER BY …] [ROWS BETWEEN …])\nQUALIFY condition",
        "Computes a value for each row from the rows around it: a share of the total, a running sum, a RANK or a LAG. "
        "QUALIFY keeps rows by such a value. The rows are held within --memory, so group a large input first.",
        "SELECT item % 3 AS k, COUNT(*) / SUM(COUNT(*)) OVER () AS share FROM RANGE(10) GROUP BY k;",
    ),
    _topic(
        "unnest",
        "SELECT UNNEST(list)",
        "Gives a row for each entry of a list. The keys of a sketch's list, such as item and count, become columns.",
        "SELECT UNNEST(TOP(item % 3, n=2)) FROM RANGE(10);",
    ),
    _topic(
        "emit, emit every, emit final, every, final",
        "… EMIT EVERY n ROWS | SECONDS | MINUTES | HOURS\n… GROUP BY TUMBLE(ts, size) EMIT FINAL",
        "Answers while the input is still being read. EMIT EVERY gives the answer so far, again and again. EMIT FINAL "
        "gives each window of time once, when it closes. SET lateness says how long it waits for late rows.",
        "SELECT COUNT(*) FROM RANGE(300) EMIT EVERY 100 ROWS;",
    ),
    _topic(
        "last",
        "… LAST n SECONDS | MINUTES | HOURS [BY ts] [EMIT EVERY …]",
        "Answers for the latest stretch of time only: at least that long before the newest time seen, and at most a "
        "sixtieth more. Without BY, a row's time is when it arrives. It works with any method that merges.",
        "SELECT COUNT(*) FROM (SELECT TO_TIMESTAMP(item) AS ts FROM RANGE(3600)) LAST 5 MINUTES BY ts;",
    ),
    _topic(
        "follow, start",
        "sql-stream --follow [--start earliest | latest | TIME] -c SQL FILE...",
        "Keeps reading files as they grow, or a Kafka topic as messages come. Use it with EMIT; Ctrl-C stops it.",
        "sql-stream --follow -c 'SELECT TOP(path) FROM stream EMIT EVERY 2 SECONDS' access.log",
    ),
    _topic(
        "checkpoint",
        "sql-stream --checkpoint FILE -c SQL FILE...",
        "Keeps a query's states in a file, with how far each input was read. The same command, run again, reads only "
        "what is new and answers for everything so far. Another query, seed or source against that file is an error.",
        "sql-stream --checkpoint users.state -c 'SELECT DISTINCT(ip) FROM stream' access.log",
    ),
    _topic(
        "copy, copy to",
        "COPY (query) | name TO 'file' [(FORMAT f, HEADER false, DELIMITER ';')]",
        "Writes an answer to a file, which is replaced only once the answer is whole. The ending chooses the format: "
        ".csv, .tsv, .json, .jsonl, .md, .parquet or .arrow, with .gz or .zst after a text one. The other options are "
        "COMPRESSION and ESCAPE_FORMULAS.",
        "COPY (SELECT item, item * item AS square FROM RANGE(10)) TO 'squares.parquet';",
    ),
    _topic(
        "explain, explain analyze, analyze",
        "EXPLAIN [ANALYZE] query",
        "Shows the plan: each call's method, its guarantee, its memory, and the passes. ANALYZE also runs the query.",
        "EXPLAIN SELECT DISTINCT(item, eps=0.01) FROM RANGE(1000);",
    ),
    _topic(
        "explain trace, trace",
        "EXPLAIN TRACE query",
        "Shows each sketch's state after every row of a small input, to follow an algorithm by hand.",
        "EXPLAIN TRACE SELECT MAJORITY(item % 2) FROM RANGE(5);",
    ),
    _topic(
        "describe",
        "DESCRIBE source | query",
        "Shows the columns, their types and every guess that was made in reading them; or what a saved sketch holds.",
        "DESCRIBE RANGE(10);",
    ),
    _topic(
        "summarize",
        "SUMMARIZE source | query",
        "Gives each column's nulls, range, distinct count, quartiles and most common values, in one pass.",
        "SUMMARIZE RANGE(1000);",
    ),
    _topic(
        "create stream, create view, view, drop",
        "CREATE [OR REPLACE] STREAM | VIEW name AS query\nDROP STREAM | VIEW [IF EXISTS] name",
        "Names a query for the rest of the session. Nothing is stored: it runs each time that it is read.",
        "CREATE OR REPLACE STREAM evens AS SELECT item FROM RANGE(100) WHERE item % 2 = 0;",
    ),
    _topic(
        "save sketch, sketch",
        "SAVE SKETCH 'file.sketch' AS query",
        "Writes a query's states instead of its answer. A later query reads FROM that file, or from a glob of such "
        "files, whose states are merged.",
        "SAVE SKETCH 'monday.sketch' AS SELECT DISTINCT(item) FROM RANGE(1000);",
    ),
    _topic(
        "set, settings",
        "SET name = value",
        "Changes a setting for the rest of the session, as the flag of that name does: seed, threads, memory, passes, "
        "spool, lateness, cluster, on_error, follow, start or escape_formulas.",
        "SET memory = 512MB;",
    ),
    _topic(
        "show sketches",
        "SHOW SKETCHES",
        "Lists every sketch function and method, with what each can do. .help with a method's name describes it.",
        "SHOW SKETCHES;",
    ),
]


def find_topic(words: str) -> Topic | None:
    """By any of its names, or else by the first word of one, as `group` finds GROUP BY."""
    named = (topic for topic in TOPICS if words in topic.names)
    begun = (topic for topic in TOPICS if any(name.split()[0] == words for name in topic.names))
    return next(named, None) or next(begun, None)
