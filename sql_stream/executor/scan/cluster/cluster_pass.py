"""One pass on a cluster: each worker reads its own splits, and the tables are merged as a tree.

A task takes and gives bytes and changes nothing else, so Dask may run it again after a worker dies and no row is
counted twice. The scheduler never opens those bytes, so it needs no plugins.
"""

import time
from collections.abc import Callable
from functools import cache
from typing import Any
from uuid import uuid4

import distributed

from sql_stream.errors import DataError, PluginError
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.cluster import tasks
from sql_stream.executor.scan.cluster.code_version import describe_version
from sql_stream.executor.scan.cluster.connection import using_client
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import TICK_SECONDS
from sql_stream.plan.aggregation import SketchSlot
from sql_stream.settings import Settings
from sql_stream.sources.notes import Notes
from sql_stream.sources.source import Split
from sql_stream.sources.transport.file import File

MERGE_FAN_IN = 4
_SECONDS_WITHOUT_WORKERS = 10


class ClusterPass:
    def __init__(self, address: str, start: GroupTable, splits: list[Split], settings: Settings) -> None:
        self._address, self._start, self._splits, self._memory = address, start, splits, settings.memory
        self._sketches = [slot for slot in start.aggregation.slots if isinstance(slot, SketchSlot)]
        self._threads = settings.threads
        self._notes: dict[int, Notes] = {}
        self._client: Any = None

    def run(self, reporter: Reporter) -> GroupTable:
        if not self._splits:
            return self._start
        try:
            with using_client(self._address, self._threads) as self._client:
                self._await_workers()
                self._check_workers()
                counted = self._count(reporter)
        except distributed.KilledWorker as error:
            hint = "they may lack memory"
            raise DataError(f"a task has killed several workers of {self._address}", hint=hint) from error
        except (OSError, distributed.CancelledError) as error:
            raise DataError(f"the connection to the cluster at {self._address} was lost") from error
        reporter.advance(counted.rows, 0)
        for key, notes in counted.notes.items():
            self._notes[key].merge(notes)
        return counted.table

    def _count(self, reporter: Reporter) -> tasks.Counted:
        while True:
            root = self._tree() if all(slot.merges for slot in self._sketches) else self._chain()
            try:
                counted: tasks.Counted = tasks.unpack(self._result(root, reporter))
                return counted
            except (DataError, TypeError):
                # A worker of another version may have joined since the check, or one may have a copy of a file.
                self._check_workers()
                if not self._accept_copies():
                    raise

    def _accept_copies(self) -> bool:
        """Compare each file with the workers' copies that have other times. Says whether any was newly accepted."""
        files = list(tasks.find_within(self._splits, File).values())
        known = {file.path: (file.size, {file.identity[1], *file.times_of_copies}) for file in files}
        digest_of, accepted = cache(tasks.digest_file), False
        for worker, copies in self._client.run(tasks.digest_copies, known, on_error="ignore").items():
            for file in (file for file in files if file.path in copies):
                modified, digest = copies[file.path]
                if digest != digest_of(file):
                    raise DataError(f"the worker {worker} has another {file.name} than this machine, of the same size")
                accepted |= modified not in file.times_of_copies
                file.times_of_copies |= {modified}
        return accepted

    def _submit(self, task: Callable[..., bytes], *arguments: object) -> Any:
        return self._client.submit(task, *arguments, key=f"{task.__name__}-{uuid4().hex}")

    def _scan(self, start: Any, number: int) -> Any:
        notes = tasks.find_within(self._splits[number], Notes)
        self._notes |= notes
        split = tasks.pack((self._splits[number], notes))
        return self._submit(tasks.scan, start, split, number, self._memory, describe_version())

    def _tree(self) -> Any:
        start = self._submit(tasks.hold_on_worker, tasks.pack(tasks.Counted(self._start)))
        level = [self._scan(start, number) for number in range(len(self._splits))]
        while len(level) > 1:
            parts = (level[at : at + MERGE_FAN_IN] for at in range(0, len(level), MERGE_FAN_IN))
            level = [self._submit(tasks.merge, self._memory, describe_version(), *part) for part in parts]
        return level[0]

    def _chain(self) -> Any:
        """A state that cannot merge travels from split to split instead."""
        latest = tasks.pack(tasks.Counted(self._start))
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
        own = describe_version()
        for worker, found in self._client.run(describe_version, on_error="return").items():
            if found != own:
                has = f"sql-stream {found}" if isinstance(found, str) else "an older sql-stream or none"
                hint = "install the same version on every machine, and restart the workers"
                raise DataError(f"the worker {worker} has {has}, and this machine has version {own}", hint=hint)
        needs = [
            (str(slot.plugin), slot.plugin.package, tasks.pack(slot.state), slot.state.version)
            for slot in self._sketches
        ]
        for worker, outcome in self._client.run(tasks.find_unusable_plugin, needs, on_error="return").items():
            if isinstance(outcome, PluginError):
                raise PluginError(f"on the worker {worker}, {outcome.message}", hint=outcome.hint)
