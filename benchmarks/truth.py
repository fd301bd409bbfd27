"""How far answers are from the truth, which DuckDB works out exactly from the Parquet form of the same rows."""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np

from benchmarks.works import Measure, Work

_EXACT = {"median": np.median, "count": len, "avg": np.mean, "max": np.max}
# A bound may miss by chance, but more misses than this are a fault.
_LEAST_SHARE_HELD = 0.9


class Verdict(NamedTuple):
    text: str
    is_right: bool


class Truth:
    def __init__(self, work: Work, parquet: Path) -> None:
        self._work = work
        self._groups = [_summarise(work, measure, parquet) for measure in work.measures]

    def judge(self, json_lines: str) -> Verdict:
        """The worst error of each measure in any group. An answer with bounds must also hold the truth between them."""
        rows = [json.loads(line) for line in json_lines.splitlines()]
        keys = [tuple(_key_text(row[f"k{place}"]) for place in range(len(self._work.keys))) for row in rows]
        if sorted(keys) != sorted(self._groups[0]):
            return Verdict("WRONG groups", False)
        verdicts = [
            _judge(measure, [row[f"m{place}"] for row in rows], [truths[key] for key in keys])
            for place, (measure, truths) in enumerate(zip(self._work.measures, self._groups, strict=True))
        ]
        return Verdict(", ".join(dict.fromkeys(text for text, _ in verdicts)), all(right for _, right in verdicts))


def _key_text(key: object) -> str:
    """Engines spell a time in different ways after its minute."""
    return str(key)[:16]


def _summarise(work: Work, measure: Measure, parquet: Path) -> dict[tuple[str, ...], Any]:
    """For each group, the counts of its items, their number, or its values in order."""
    keys = "".join(f"{key}, " for key in work.keys)
    more = "url AS line, {'status': status} AS request, date_trunc('minute', ts) AS minute"
    value = f"if({measure.only or 'true'}, {measure.column}, NULL) AS v"
    rows = f"(SELECT *, {value} FROM (SELECT *, {more} FROM '{parquet}') WHERE {work.where or 'true'})"
    sql = f"SELECT {keys}coalesce(list(v ORDER BY v) FILTER (v IS NOT NULL), []) FROM {rows} GROUP BY ALL"
    if measure.kind == "distinct":
        sql = f"SELECT {keys}count(DISTINCT v) FROM {rows} GROUP BY ALL"
    elif measure.kind in ("top", "heavy"):
        sql = f"SELECT {keys}histogram(v) FROM {rows} GROUP BY ALL"
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        *key_columns, summaries = connection.sql(sql).to_arrow_table().columns
    group_keys = [tuple(_key_text(column[row].as_py()) for column in key_columns) for row in range(len(summaries))]
    if measure.kind == "distinct":
        return dict(zip(group_keys, summaries.to_pylist(), strict=True))
    if measure.kind in ("top", "heavy"):
        return {key: Counter(dict(pairs)) for key, pairs in zip(group_keys, summaries.to_pylist(), strict=True)}
    return {key: values.values.to_numpy() for key, values in zip(group_keys, summaries, strict=True)}


def _judge(measure: Measure, cells: list[Any], truths: list[Any]) -> Verdict:
    values = [cell["value"] if isinstance(cell, dict) else cell for cell in cells]
    pairs = list(zip(values, truths, strict=True))
    if measure.kind in _EXACT:
        is_right = all(math.isclose(value, _EXACT[measure.kind](truth), rel_tol=1e-9) for value, truth in pairs)
        return Verdict("exact" if is_right else f"{measure.kind} inexact", is_right)
    if measure.kind in ("top", "heavy"):
        return _judge_lists(measure, pairs)
    if measure.kind == "distinct":
        worst = max(abs(value / truth - 1) for value, truth in pairs)
        text, ranges = f"distinct {worst:.1%}", [(truth, truth) for truth in truths]
    else:
        text = f"p99 rank {max(_rank_error(value, truth) for value, truth in pairs):.2%}"
        ranges = [[np.quantile(truth, 0.99, method=way) for way in ("lower", "higher")] for truth in truths]
    bounded = [(cell, ends) for cell, ends in zip(cells, ranges, strict=True) if isinstance(cell, dict)]
    return _with_bounds(text, [cell["lower"] <= high and low <= cell["upper"] for cell, (low, high) in bounded])


def _rank_error(value: float, in_order: np.ndarray) -> float:
    first, last = (np.searchsorted(in_order, value, side) / len(in_order) for side in ("left", "right"))
    return max(first - 0.99, 0.99 - last, 0)


def _judge_lists(measure: Measure, pairs: list[tuple[list[Any], Counter[str]]]) -> Verdict:
    found = wanted = 0
    held = []
    for entries, counts in pairs:
        items = {entry["item"] if isinstance(entry, dict) else entry for entry in entries or []}
        held += [each["lower"] <= counts[each["item"]] <= each["upper"] for each in entries if isinstance(each, dict)]
        if measure.kind == "heavy":
            total = counts.total()
            if items != {item for item, count in counts.items() if count * measure.size > total}:
                return Verdict("heavy WRONG", False)
        else:
            # An item that ties with the last of the true list is as good as that one.
            best = counts.most_common(measure.size)
            found += sum(counts[item] >= best[-1][1] for item in items)
            wanted += len(best)
    return _with_bounds("heavy exact" if measure.kind == "heavy" else f"top {found / wanted:.0%}", held)


def _with_bounds(text: str, held: list[bool]) -> Verdict:
    misses = held.count(False)
    note = f" ({misses:,} of {len(held):,} outside their bounds)" if misses else ""
    return Verdict(text + note, misses <= (1 - _LEAST_SHARE_HELD) * len(held))
