"""What is refused, and how. How high the peaks are is for benchmarks/memory.py."""

import gc
import subprocess
import sys
import time
from contextlib import suppress
from threading import Barrier
from types import SimpleNamespace

import numpy as np
import pytest

from sql_stream.columns import Frame
from sql_stream.errors import DataError, LimitError
from sql_stream.executor.scan import lanes
from sql_stream.executor.scan.threads import Task, run_shielded
from sql_stream.memory_guard import guarding_memory, needing_memory, require_memory
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the guard reads /proc")
MB, GB = 1 << 20, 1 << 30
TOO_MUCH = {
    "array": lambda: np.empty(GB, np.uint8),
    "zeroed array": lambda: np.zeros(GB, np.uint8),
    "array on a thread": lambda: run_shielded(lambda: np.empty(GB, np.uint8)),
    "bytes": lambda: bytes(GB),
    "bytearray": lambda: bytearray(GB),
    "announced": lambda: require_memory(GB),
}


@pytest.mark.parametrize("allocate", TOO_MUCH.values(), ids=TOO_MUCH)
def test_a_block_beyond_the_limit_is_refused(allocate):
    with pytest.raises(LimitError, match="the query needs more than the memory limit of 1 MB"), guarding_memory(MB):
        allocate()


def test_blocks_that_are_not_written_to_count_too():
    held = []
    with pytest.raises(LimitError), guarding_memory(MB):
        while len(held) < 20:
            held.append(np.empty(50 * MB, np.uint8))
    assert 1 <= len(held) <= 3


def test_two_threads_are_not_given_the_same_room():
    def allocate():
        together.wait()
        held.append(np.zeros(90 * MB, np.uint8))

    for _ in range(5):
        held, together = [], Barrier(2)
        gc.collect()
        with pytest.raises(LimitError), guarding_memory(MB):
            for task in [Task(allocate), Task(allocate)]:
                task.wait(None)
        assert len(held) < 2


def test_no_lane_outlives_a_refusal(monkeypatch):
    def refuse_the_first(position, rows):
        together.wait()
        if position.piece == 0:
            raise LimitError("too much")
        time.sleep(0.1)
        ended.append(position.piece)
        return rows, 0

    monkeypatch.setattr(lanes, "GRACE_SECONDS", 0)
    together, ended = Barrier(2), []
    source = SimpleNamespace(name="two", pieces=lambda scan: [lambda: iter([Rows(Frame({}, 1), str)])] * 2)
    with pytest.raises(LimitError), lanes.Lanes(source, [], None, 2, refuse_the_first) as scan:
        while not scan.finished:
            scan.poll()
    assert ended == [1]


def test_freed_memory_can_be_used_again():
    with guarding_memory(MB):
        assert sum(np.ones(40 * MB, np.uint8)[-1] for _ in range(8)) == 8


def test_nothing_is_refused_after_the_statement():
    with pytest.raises(LimitError), guarding_memory(MB):
        np.zeros(GB, np.uint8)
    require_memory(1 << 50)
    assert len(np.zeros(GB, np.uint8)) == GB


def test_the_innermost_holder_is_named():
    sorting = needing_memory("the sort", "sort less")
    with pytest.raises(LimitError, match="the sort needs") as caught, guarding_memory(MB), sorting:
        np.empty(GB, np.uint8)
    assert caught.value.hint == "sort less; or raise --memory"


def test_a_refusal_that_is_passed_over_still_fails_the_statement():
    with pytest.raises(LimitError), guarding_memory(MB), suppress(MemoryError):
        np.empty(GB, np.uint8)


def test_other_errors_pass_unchanged():
    with pytest.raises(DataError, match="bad row"), guarding_memory(MB):
        raise DataError("bad row")


def test_a_list_of_small_objects_is_refused_and_the_script_goes_on():
    script = "SET memory = '60MB'; SELECT FOREST(item, item + 1) FROM RANGE(700000); SELECT 42 AS n"
    command = [sys.executable, "-m", "sql_stream", "--keep-going", "--format", "csv", "-c", script]
    done = subprocess.run(command, input="", capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, "n\n42\n")
    assert "FOREST needs more than the memory limit of 60 MB" in done.stderr


def test_threads_are_as_many_as_the_limit_has_room_for():
    assert Settings(threads=16).count_lanes() == 16
    assert Settings(threads=64, memory=100 * MB).count_lanes() == 7
    assert Settings(threads=64, memory=1).count_lanes() == 4
    assert Settings(threads=64, memory=100 * MB).count_lanes(piece_bytes=GB) == 1
