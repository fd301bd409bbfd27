"""A file with valid checksums and impossible contents is refused by name, and never crashes the process."""

import subprocess
import sys
from dataclasses import replace
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from sql_stream.saved.sketch_file import read_body, read_header, write_file
from tests.running import refusal, rows
from tests.saved.test_fixtures import FIXTURES, PLUGINS, query_for
from tests.saved.test_saved_sketches import save


def test_seeded_alterations_of_every_fixture():
    search = [sys.executable, "-m", "tests.saved.altered_files", "0", "1"]
    done = subprocess.run(search, capture_output=True, text=True, cwd=FIXTURES.parents[2], timeout=600)
    assert done.returncode == 0, f"{done.stderr}\nthe last alteration was {done.stdout.splitlines()[-1:]}"
    altered = {line.partition(":")[0] for line in done.stdout.splitlines()}
    assert altered == {path.stem for path in FIXTURES.glob("*.sketch")}


@pytest.mark.parametrize(
    ("fixture", "keys", "change"),
    [
        ("forest.union_find", ["edges"], lambda edges: edges + 10**9),
        ("spanner.greedy", ["edges"], lambda edges: -edges),
        ("components.union_find", ["sets", "links"], lambda links: 2 * np.roll(np.arange(len(links), dtype="i4"), 1)),
        ("components.agm", ["table", "codes"], lambda codes: codes + 10**6),
        ("components.agm", ["sketches", "cells"], lambda cells: cells[:, :3]),
        ("matching.augmenting", ["crossing_mates"], np.zeros_like),
        ("moment.stable", ["sums", "units"], lambda units: units[:1]),
        ("sample.lp", ["sketch", "table", "units"], lambda units: units[:, :, :, :8]),
        ("top.misra_gries", ["taken"], lambda taken: taken[1:]),
        ("median.gk", ["tuples", "before"], lambda before: before[1:]),
        ("kcenter.guha", ["counts"], lambda counts: counts + 99),
        ("triangles.edge_sample", ["edges", "edges"], lambda edges: edges[:, [0, 0]]),
    ],
)
def test_a_bad_index_or_size_is_refused(tmp_path, fixture, keys, change):
    original, path = str(FIXTURES / f"{fixture}.sketch"), str(tmp_path / "bad.sketch")
    header = read_header(original)
    body = read_body(original, header, 1 << 30)
    holder = reduce(getitem, keys[:-1], body["slots"][0]["states"][0])
    holder[keys[-1]] = change(holder[keys[-1]])
    write_file(path, header, body)
    assert f"{path} is damaged" in refusal("SELECT * FROM stream", path)


def test_a_size_of_zero_in_the_header_is_refused_although_the_arrays_agree(tmp_path):
    original, path = str(FIXTURES / "frequency.count_min.sketch"), str(tmp_path / "bad.sketch")
    header = read_header(original)
    body = read_body(original, header, 1 << 30)
    counters = body["slots"][0]["states"][0]["counters"]
    counters["units"] = counters["units"][:, :0]
    calls = [replace(call, shape=call.shape | {"width": 0}) for call in header.calls]
    write_file(path, replace(header, calls=calls), body)
    assert f"{path} is damaged" in refusal("SELECT * FROM stream", path)


@pytest.mark.parametrize("settled", [{"delta": 70}, {"delta": 0}, {"delta": "x", "eps": "x"}])
def test_a_bad_parameter_is_blamed_on_the_file_when_it_is_asked_anew(tmp_path, settled):
    original, path = str(FIXTURES / "quantile.kll_ddsketch.sketch"), str(tmp_path / "bad.sketch")
    header = read_header(original)
    calls = [replace(call, settled=call.settled | settled) for call in header.calls]
    write_file(path, replace(header, calls=calls), read_body(original, header, 1 << 30))
    assert path in refusal(f"SELECT MEDIAN({calls[0].inputs[0]}, eps=0.5) FROM stream", path)


def test_states_that_saw_no_rows_pass_the_checks(tmp_path):
    for plugin in PLUGINS:
        if (FIXTURES / f"{plugin}.sketch").exists():
            sql = query_for(plugin) + " WHERE false"
            assert rows("SELECT * FROM stream", save(tmp_path / "empty.sketch", sql)) == rows(sql, passes=1)
