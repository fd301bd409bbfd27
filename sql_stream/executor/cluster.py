"""One pass on a Dask cluster: each worker reads its own splits, and the tables are merged as a tree.

A task takes and gives bytes and changes nothing else, so Dask may run it again after a worker dies and no row is
counted twice. The scheduler never opens those bytes, so it needs no plugins.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

from sql_stream.errors import DataError, PluginError, QueryError, SqlStreamError
from sql_stream.executor.aggregation import SketchSlot
from sql_stream.executor.reporting import Reporter
from sql_stream.executor.table import Table
from sql_stream.executor.threads import TICK_SECONDS, shielded
from sql_stream.settings import Settings
from sql_stream.sources.base import Split

try:
    import distributed

    from sql_stream.executor import cluster_tasks as tasks
except ImportError:
    raise QueryError("--cluster needs Dask", hint="install sql-stream with its cluster extra") from None

MERGE_FAN_IN = 4
_CONNECT_SECONDS = 5
_SECONDS_WITHOUT_WORKERS = 10


class Cluster:
    """A connection to a scheduler, and for "local" the cluster itself."""

    def __init__(self, address: str, workers: int) -> None:
        self.address = address
        with _quietly():
            self._client = shielded(lambda: _connect(address, workers))

    @property
    def connected(self) -> bool:
        return bool(self._client.status == "running")

    def close(self) -> None:
        with _quietly():
            local = self._client.cluster
            self._client.close()
            if local:
                local.close()

    def run_pass(self, start: Table, splits: list[Split], settings: Settings, reporter: Reporter) -> Table:
        if not splits:
            return start
        self._await_workers()
        self._check_workers(start)
        merges = all(slot.merges for slot in start.aggregation.slots if isinstance(slot, SketchSlot))
        root = (self._tree if merges else self._chain)(start, splits, settings.memory)
        try:
            self._watch(root, reporter)
            rows, table = tasks.unpack_outcome(root.result())
        except distributed.KilledWorker as error:
            raise DataError(
                f"a task has killed several workers of {self.address}", hint="they may lack memory"
            ) from error
        except (OSError, distributed.CancelledError) as error:
            raise DataError(f"the connection to the cluster at {self.address} was lost") from error
        finally:
            root.cancel()
        reporter.advance(rows, 0)
        return table

    def _submit(self, task: Any, *arguments: Any) -> Any:
        return self._client.submit(task, *arguments, key=f"{task.__name__}-{uuid4().hex}")

    def _tree(self, start: Table, splits: list[Split], memory: int) -> Any:
        shared = self._submit(tasks.hold, tasks.pack_outcome(0, start))
        level = [
            self._submit(tasks.scan, shared, tasks.pack(split), number, memory) for number, split in enumerate(splits)
        ]
        while len(level) > 1:
            level = [
                self._submit(tasks.merge, memory, *level[at : at + MERGE_FAN_IN])
                for at in range(0, len(level), MERGE_FAN_IN)
            ]
        return level[0]

    def _chain(self, start: Table, splits: list[Split], memory: int) -> Any:
        """A state that cannot merge travels from split to split instead."""
        latest = tasks.pack_outcome(0, start)
        for number, split in enumerate(splits):
            latest = self._submit(tasks.scan, latest, tasks.pack(split), number, memory)
        return latest

    def _watch(self, root: Any, reporter: Reporter) -> None:
        checked = time.monotonic()
        while not root.done():
            time.sleep(TICK_SECONDS / 5)
            reporter.tick()
            if time.monotonic() - checked > 1:
                self._await_workers()
                checked = time.monotonic()

    def _await_workers(self) -> None:
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise DataError(f"the cluster at {self.address} has no workers", hint="start some with `dask worker`")
            time.sleep(TICK_SECONDS)

    def _check_workers(self, start: Table) -> None:
        slots = [slot for slot in start.aggregation.slots if isinstance(slot, SketchSlot)]
        needs = [(str(slot.plugin), slot.plugin.package, tasks.pack(slot.state), slot.state.version) for slot in slots]
        for worker, outcome in self._client.run(tasks.check, needs, on_error="return").items():
            if isinstance(outcome, SqlStreamError):
                raise PluginError(f"on the worker {worker}, {outcome.message}", hint=outcome.hint)


_open: dict[str, Cluster] = {}


def cluster_at(address: str, workers: int) -> Cluster:
    """Kept for later passes and queries, because connecting takes seconds."""
    if address not in _open or not _open[address].connected:
        _open[address] = Cluster(address, workers)
    return _open[address]


def disconnect() -> None:
    while _open:
        _open.popitem()[1].close()


def _connect(address: str, workers: int) -> Any:
    if address == "local":
        cluster = distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
            memory_limit=0,
        )
        return distributed.Client(cluster, set_as_default=False)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise DataError(
            f"cannot reach a Dask scheduler at {address}: {error}", hint="start one with `dask scheduler`"
        ) from None


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs its comings and goings, which are not the user's concern."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
