"""One pass on a cluster: each worker reads its own splits, and the tables are merged as a tree.

A task takes and gives bytes and changes nothing else, so Dask may run it again after a worker dies and no row is
counted twice. The scheduler never opens those bytes, so it needs no plugins.
"""

import time
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import distributed

from sql_stream.errors import DataError, PluginError
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.cluster import tasks
from sql_stream.executor.scan.cluster.connection import client_for
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import TICK_SECONDS
from sql_stream.plan.aggregation import SketchSlot
from sql_stream.settings import Settings
from sql_stream.sources.source import Split

MERGE_FAN_IN = 4
_SECONDS_WITHOUT_WORKERS = 10


class ClusterPass:
    def __init__(self, address: str, start: GroupTable, splits: list[Split], settings: Settings) -> None:
        self._address, self._start, self._splits, self._memory = address, start, splits, settings.memory
        self._sketches = [slot for slot in start.aggregation.slots if isinstance(slot, SketchSlot)]
        self._client = client_for(address, settings.threads)

    def run(self, reporter: Reporter) -> GroupTable:
        if not self._splits:
            return self._start
        try:
            self._await_workers()
            self._check_workers()
            root = self._tree() if all(slot.merges for slot in self._sketches) else self._chain()
            rows, table = tasks.unpack(self._result(root, reporter))
        except distributed.KilledWorker as error:
            hint = "they may lack memory"
            raise DataError(f"a task has killed several workers of {self._address}", hint=hint) from error
        except (OSError, distributed.CancelledError) as error:
            raise DataError(f"the connection to the cluster at {self._address} was lost") from error
        reporter.advance(rows, 0)
        assert isinstance(table, GroupTable)
        return table

    def _submit(self, task: Callable[..., bytes], *arguments: object) -> Any:
        return self._client.submit(task, *arguments, key=f"{task.__name__}-{uuid4().hex}")

    def _scan(self, start: Any, number: int) -> Any:
        return self._submit(tasks.scan, start, tasks.pack(self._splits[number]), number, self._memory)

    def _tree(self) -> Any:
        start = self._submit(tasks.hold, tasks.pack((0, self._start)))
        level = [self._scan(start, number) for number in range(len(self._splits))]
        while len(level) > 1:
            firsts = range(0, len(level), MERGE_FAN_IN)
            level = [self._submit(tasks.merge, self._memory, *level[at : at + MERGE_FAN_IN]) for at in firsts]
        return level[0]

    def _chain(self) -> Any:
        """A state that cannot merge travels from split to split instead."""
        latest = tasks.pack((0, self._start))
        for number in range(len(self._splits)):
            latest = self._scan(latest, number)
        return latest

    def _result(self, root: Any, reporter: Reporter) -> bytes:
        checked = time.monotonic()
        try:
            while not root.done():
                time.sleep(TICK_SECONDS / 5)
                reporter.tick()
                if time.monotonic() - checked > 1:
                    self._await_workers()
                    checked = time.monotonic()
            return bytes(root.result())
        finally:
            root.cancel()

    def _await_workers(self) -> None:
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise DataError(f"the cluster at {self._address} has no workers", hint="start some with `dask worker`")
            time.sleep(TICK_SECONDS)

    def _check_workers(self) -> None:
        needs = [
            (str(slot.plugin), slot.plugin.package, tasks.pack(slot.state), slot.state.version)
            for slot in self._sketches
        ]
        for worker, outcome in self._client.run(tasks.check, needs, on_error="return").items():
            if isinstance(outcome, PluginError):
                raise PluginError(f"on the worker {worker}, {outcome.message}", hint=outcome.hint)
