from collections import Counter

import numpy as np
import pytest

from sql_stream_plugins.graphs import edge_table
from sql_stream_plugins.graphs.edge_table import EdgeTable, edge_codes


@pytest.mark.parametrize("seed", range(5))
def test_a_table_in_many_runs_adds_up_as_a_counter_does(seed, monkeypatch):
    monkeypatch.setattr(edge_table, "_RUN_ROWS", 64)
    monkeypatch.setattr(edge_table, "_SAMPLE_STEP", 4)
    rng, table, truth = np.random.default_rng(seed), EdgeTable(np.int64), Counter()
    for step in range(60):
        u, v = rng.integers(0, 60, (2, rng.integers(1, 150)))
        weights = rng.integers(-1, 2, len(u))
        table.add(u, v, weights)
        for code, weight in zip(edge_codes(u, v)[u != v].tolist(), weights[u != v].tolist(), strict=True):
            truth[code] += weight
        if step % 7 == 0:
            table.compact()
        if step % 20 == 10:
            for codes, weights in table.remove(lambda codes: codes % 3 == 0):
                assert weights.tolist() == [truth.pop(code) for code in codes.tolist()]
            assert len(table) == sum(map(bool, truth.values()))
        codes, weights = table.totals()
        assert list(zip(codes.tolist(), weights.tolist(), strict=True)) == sorted(
            pair for pair in truth.items() if pair[1]
        )
    assert max(len(codes) for codes, _ in table.total_runs()) < len(codes) / 4
