"""How far an answer is from the truth, which is worked out exactly and once."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl


class Truth:
    def __init__(self, parquet: Path) -> None:
        table = pl.read_parquet(parquet)
        counts = table["url"].value_counts(sort=True)
        self.top = set(counts["url"][:10])
        self.heavy = set(counts.filter(pl.col("count") * 100 > len(table))["url"])
        self.urls, self.users = len(counts), table["user_id"].n_unique()
        self.latencies = np.sort(table["latency"].to_numpy())

    def errors(self, answer: dict[str, Any]) -> str:
        found = []
        if "top" in answer:
            found.append(f"top {len(self.top & set(answer['top']))}/10")
        if "heavy" in answer:
            found.append("heavy exact" if set(answer["heavy"]) == self.heavy else "heavy WRONG")
        if "distinct" in answer:
            true_count = self.urls if "heavy" in answer else self.users
            found.append(f"distinct {answer['distinct'] / true_count - 1:+.2%}")
        if "p99" in answer:
            found.append(f"p99 rank {np.searchsorted(self.latencies, answer['p99']) / len(self.latencies) - 0.99:+.3%}")
        if "median" in answer:
            found.append("exact" if answer["median"] == np.median(self.latencies) else "WRONG")
        return ", ".join(found)


truth_of = cache(Truth)
