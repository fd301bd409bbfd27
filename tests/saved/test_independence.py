"""Saved states make their own random draws, and a merge counts each row once."""

import shutil

import numpy as np
import pytest

import sql_stream
from sql_stream.plugin.trial import Trial
from sql_stream.saved.sketch_file import read_body, read_header
from sql_stream.sketch_registry import Registry
from tests.running import command, refusal, row
from tests.saved.test_fixtures import FIXTURES
from tests.saved.test_saved_sketches import save

SAMPLE = "SELECT SAMPLE(item, n=7) AS s FROM RANGE(10000)"


def count_into(path, rows):
    return save(path, f"SELECT item % 2 AS g, COUNT(*) AS n FROM RANGE({rows}) GROUP BY g")


def roll_up(path, pattern, where="true"):
    clause = "" if where == "true" else f"WHERE {where}"
    return save(path, f"SELECT g, COUNT(*) AS n FROM '{pattern}' {clause} GROUP BY g")


def total(stream):
    result = sql_stream.query("SELECT COUNT(*) AS n FROM stream", stream)
    return result.rows()[0]["n"], " ".join(result.notes)


def states(path):
    return repr(read_body(str(path), read_header(str(path)), 1 << 30))


@pytest.mark.parametrize(
    ("name", "sql"),
    [
        ("{day}/s.sketch", SAMPLE),
        ("moved.sketch", SAMPLE + " WEIGHT BY 50 + (item * {day}) % 97"),
        ("{day}/s.sketch", SAMPLE + " GROUP BY item % 100"),
    ],
    ids=["same rows", "same name", "small groups"],
)
def test_merged_samples_are_independent(tmp_path, name, sql):
    for day in range(1, 8):
        (tmp_path / str(day)).mkdir()
        save(tmp_path / name.format(day=day), sql.format(day=day)).rename(tmp_path / f"day{day}.sketch")
    drawn = row("SELECT s FROM stream", tmp_path / "day*.sketch")["s"].value
    assert len({entry["item"] for entry in drawn}) >= 6


@pytest.mark.parametrize(
    "select",
    [
        "SAMPLE(item) FROM RANGE(5000)",
        "MEDIAN(item, eps=0.1, method='kll') FROM RANGE(5000)",
        "MEDIAN(item, eps=0.1, method='kll') FROM RANGE(5000) GROUP BY item % 2",
        "MOMENT(item % 9, k=3, eps=0.5, universe=9, method='ams') FROM RANGE(5000)",
    ],
)
def test_draws_repeat_for_one_target_and_differ_between_targets(tmp_path, select):
    first = save(tmp_path / "a.sketch", f"SELECT {select}").read_bytes()
    assert save(tmp_path / "a.sketch", f"SELECT {select}").read_bytes() == first
    assert states(save(tmp_path / "b.sketch", f"SELECT {select}")) != states(tmp_path / "a.sketch")


def test_sparsifiers_of_the_same_edges_reduce_them_independently():
    (plugin,) = Registry().plugins("sparsify")
    trial = Trial(plugin.load(), list(np.triu_indices(330, 1)), {"eps": 0.99, "delta": 0.9}, memory=128 * 50_000)
    one, other = trial.new_state(), trial.new_state()
    for label, state in enumerate((one, other)):
        state.update(trial.rows.take(slice(None), label))
    assert one.reductions == other.reductions == 1
    assert not np.array_equal(one.table.totals()[0], other.table.totals()[0])


def test_a_copy_is_counted_once_and_an_equal_day_is_not_a_copy(tmp_path):
    count_into(tmp_path / "a.sketch", 10), count_into(tmp_path / "b.sketch", 10)
    assert total(tmp_path / "*.sketch") == (20, "")
    shutil.copy(tmp_path / "a.sketch", tmp_path / "copy.sketch")
    count, notes = total(tmp_path / "*.sketch")
    assert count == 20 and "copy.sketch was passed over" in notes and "a.sketch" in notes


def test_equal_counts_from_a_pipe_saved_under_one_name_are_not_copies(tmp_path):
    for day in "ab":
        command("-c", f"SAVE SKETCH '{tmp_path}/new' AS SELECT COUNT(*) FROM stream", stdin=f"{day}\n")
        (tmp_path / "new").rename(tmp_path / f"{day}.sketch")
    assert total(tmp_path / "*.sketch") == (2, "")


def test_a_roll_up_onto_its_own_glob_can_be_repeated_as_files_come_and_go(tmp_path):
    pattern, everything = tmp_path / "*.sketch", tmp_path / "all.sketch"
    count_into(tmp_path / "a.sketch", 10)
    assert [total(roll_up(everything, pattern))[0] for _ in range(2)] == [10, 10]
    count_into(tmp_path / "b.sketch", 4)
    assert total(roll_up(everything, pattern))[0] == total(pattern)[0] == 14
    (tmp_path / "a.sketch").unlink()
    count_into(tmp_path / "c.sketch", 2)
    assert total(roll_up(everything, pattern))[0] == total(pattern)[0] == 16


def test_a_part_that_was_saved_again_is_not_added_in_silence(tmp_path):
    part, pattern = count_into(tmp_path / "today.sketch", 10), tmp_path / "*.sketch"
    everything = roll_up(tmp_path / "all.sketch", pattern)
    count_into(part, 12)
    assert "earlier version" in refusal(f"SAVE SKETCH '{everything}' AS SELECT * FROM '{pattern}'")
    assert "earlier version" in total(pattern)[1]
    added = sql_stream.query(f"SAVE SKETCH '{everything}' AS SELECT * FROM stream", [everything, part])
    assert len(added.notes) == 1 and total(everything) == (22, "")


def test_roll_ups_that_share_a_part(tmp_path):
    for name in "abc":
        count_into(tmp_path / f"{name}.sketch", 10)
    first, second = (roll_up(tmp_path / f"{days}.week", tmp_path / f"[{days}].sketch") for days in ("ab", "bc"))
    assert "would count twice" in refusal("SELECT * FROM stream", [first, second])
    even, odd = (roll_up(tmp_path / f"{g}.half", first, f"g = {g}") for g in (0, 1))
    count, notes = total([even, odd])
    assert count == 20 and "by WHERE" in notes
    assert total([even, first])[0] == 20


def test_files_that_record_no_origin(tmp_path):
    for name in "ab":
        shutil.copy(FIXTURES / "exact.sketch", tmp_path / f"{name}.sketch")
    assert "identical states" in total(tmp_path / "*.sketch")[1]
    onto_itself = f"SAVE SKETCH '{tmp_path}/b.sketch' AS SELECT * FROM '{tmp_path}/*.sketch'"
    assert "does not record" in refusal(onto_itself)
    (tmp_path / "b.sketch").unlink()
    sql_stream.query(onto_itself), sql_stream.query(onto_itself)
    assert total(tmp_path / "b.sketch") == (4000, "")
