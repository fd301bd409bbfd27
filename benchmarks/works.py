"""The questions that every engine is asked, in no engine's own words."""

from typing import NamedTuple


class Measure(NamedTuple):
    # One of top, heavy, distinct, p99, median, count, avg and max.
    kind: str
    column: str
    # For top, how many items. For heavy, an item must be more than one in this many.
    size: int = 0
    # A condition on the rows of this measure alone.
    only: str = ""


class Work(NamedTuple):
    title: str
    form: str
    measures: tuple[Measure, ...]
    # `minute` stands for the time, rounded down to the minute.
    keys: tuple[str, ...] = ()
    where: str = ""
    # Bulky forms hold only a share of the rows.
    share: float = 1
    piped: bool = False

    def rows(self, full: int) -> int:
        return max(100, int(full * self.share))


USERS_AND_P99 = (Measure("distinct", "user_id"), Measure("p99", "latency"))
MAIN = (Measure("top", "url", 10), *USERS_AND_P99)
LINES = (Measure("heavy", "line", 100), Measure("distinct", "line"))
TOTALS = (Measure("count", "latency"), Measure("avg", "latency"), Measure("max", "latency"))
CLIENTS = (Measure("top", "ip", 10), Measure("distinct", "ip"), Measure("p99", "bytes"))
AGENTS = (Measure("top", "agent", 10), Measure("p99", "bytes"), Measure("count", "bytes", only="status >= 500"))
AN_HOUR = "ts >= TIMESTAMP '2025-06-01 14:00:00' AND ts < TIMESTAMP '2025-06-01 15:00:00'"

WORKS = {
    "parquet": Work("top-10 + distinct + p99, Parquet", "parquet", MAIN),
    "csv": Work("the same, CSV", "csv", MAIN),
    "small_files": Work("the same, Parquet files of 5,000 rows", "parts", MAIN, share=0.25),
    "start_up": Work("the same, 1,000 rows of CSV", "csv", MAIN, share=0.00005),
    "lines": Work("heavy + distinct, lines", "txt", LINES),
    "pipe": Work("the same, from a pipe", "txt", LINES, piped=True),
    "median": Work("exact median, Parquet", "parquet", (Measure("median", "latency"),)),
    "hour": Work("distinct + p99 of one hour, Parquet", "parquet", USERS_AND_P99, where=AN_HOUR),
    "totals": Work("count + avg + max by two keys, Parquet", "parquet", TOTALS, ("country", "status")),
    "groups": Work("distinct + p99 in 200 groups, Parquet", "parquet", USERS_AND_P99, ("country",)),
    "minutes": Work("distinct + p99 by minute, CSV", "csv", USERS_AND_P99, ("minute",)),
    "many_groups": Work(
        "top-3 in 100,000 groups, Parquet", "parquet", (Measure("top", "url", 3),), ("user_id % 100000",), share=0.25
    ),
    "long_text": Work("long text, NULLs and FILTER, zstd Parquet", "zstd.parquet", AGENTS, share=0.25),
    "quoted": Work("the same, quoted CSV", "quoted.csv", AGENTS, share=0.25),
    "log": Work("clients with errors left out, access log", "log", CLIENTS, where="status < 400", share=0.25),
    "json": Work("distinct + p99 by a nested key, JSON Lines", "jsonl", USERS_AND_P99, ("request.status",), share=0.25),
    "gzip": Work("the same, gzipped", "jsonl.gz", USERS_AND_P99, ("request.status",), share=0.25),
}

_OUR_CALLS = {
    "top": "TOP({column}, n={size})",
    "heavy": "HEAVY({column}, k={size})",
    "distinct": "DISTINCT({column}, eps=0.02)",
    "p99": "QUANTILE({column}, q=0.99, eps=0.005)",
}


def to_sql(work: Work, table: str, calls: dict[str, str], minute: str) -> str:
    """The query in a dialect. Its columns are k0, k1, … for the keys, and m0, m1, … for the measures."""
    selected = [f"{minute if key == 'minute' else key} AS k{place}" for place, key in enumerate(work.keys)]
    for place, measure in enumerate(work.measures):
        call = calls.get(measure.kind, "{kind}({column})").format(**measure._asdict())
        selected.append(call + (f" FILTER (WHERE {measure.only})" if measure.only else "") + f" AS m{place}")
    where = f" WHERE {work.where}" if work.where else ""
    group_by = " GROUP BY " + ", ".join(f"k{place}" for place in range(len(work.keys))) if work.keys else ""
    return f"SELECT {', '.join(selected)} FROM {table}{where}{group_by}"


def our_query(work: Work) -> str:
    return to_sql(work, "stream", _OUR_CALLS, "TUMBLE(ts, '1 minute')")
