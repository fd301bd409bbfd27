"""Rules of the design that import-linter cannot see."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import duckdb
import pytest

ROOT = Path(__file__).parents[2]
RUN_AND_LIST_MODULES = "import sys, sql_stream.command as c; assert not c.main(); print(*sys.modules, file=sys.stderr)"
EVERYDAY_QUERY = """
    SELECT city, TUMBLE(ts, '1 hour') AS hour, COUNT(*) FILTER (WHERE n % 2 = 0) AS even, AVG(n * 1.5), MAX(city),
           TOP(n, n=3), DISTINCT(n, eps=0.1), MEDIAN(n), QUANTILE(n, q=0.9, eps=0.01)
    FROM stream WHERE ts >= '2024-01-01 00:30:00' AND city IN ('c1', 'c2') AND city LIKE 'c%' AND n IS NOT NULL
    GROUP BY 1, 2 HAVING even > 0 ORDER BY city DESC LIMIT 5"""


def modules_loaded_by(*arguments):
    done = subprocess.run([sys.executable, "-c", RUN_AND_LIST_MODULES, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize(("ending", "output"), [("csv", "table"), ("jsonl", "csv"), ("parquet", "jsonl")])
def test_an_everyday_query_loads_no_heavy_library(tmp_path, ending, output):
    path = tmp_path / f"t.{ending}"
    columns = "'c' || range % 7 AS city, nullif(range, 9) AS n, TIMESTAMP '2024-01-01' + to_seconds(range) AS ts"
    duckdb.sql(f"COPY (SELECT {columns} FROM range(9000)) TO '{path}'")
    loaded = modules_loaded_by("--format", output, "-c", EVERYDAY_QUERY, str(path))
    assert "sql_stream.session" in loaded
    assert not loaded & {"polars", "pyarrow", "scipy", "prompt_toolkit", "distributed", "hashlib"}


def test_no_two_source_files_share_a_name():
    files = [path for folder in ("sql_stream", "plugins") for path in (ROOT / folder).rglob("*.p[yx]*")]
    names = Counter(path.name for path in files if not path.name.startswith("__") and path.suffix != ".pyc")
    assert [name for name, count in names.items() if count > 1] == []
