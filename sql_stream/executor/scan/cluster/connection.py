"""Connections to schedulers, kept for later passes and queries because making one takes seconds."""

import asyncio
import logging
import os
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from threading import Lock
from typing import Any

import distributed

from sql_stream.columns.forking import SPAWN_HINT
from sql_stream.errors import DataError, QueryError
from sql_stream.executor.scan.threads import run_shielded

_CONNECT_SECONDS = 5
_STOP_SECONDS = 0.3
_clients: dict[str, Any] = {}
# The passes that are running on each, whichever thread and session they belong to.
_users: Counter[str] = Counter()
_lock = Lock()
# Dask's threads do not follow a fork.
_own_process = os.getpid()


@contextmanager
def using_client(address: str, local_workers: int) -> Iterator[Any]:
    if os.getpid() != _own_process:
        raise QueryError("a cluster cannot be used in a process forked after its parent used one", hint=SPAWN_HINT)
    with _lock:
        if address not in _clients or _clients[address].status != "running":
            with _quietly():
                _clients[address] = run_shielded(lambda: _connect(address, local_workers))
        client = _clients[address]
        _users[address] += 1
    try:
        yield client
    finally:
        with _lock:
            _users[address] -= 1


def disconnect() -> None:
    """Close the connections that no pass is using."""
    if os.getpid() != _own_process:
        return
    with _lock, _quietly():
        for client in [_clients.pop(address) for address in list(_clients) if not _users[address]]:
            local = client.cluster
            client.close()
            if local:
                local.sync(_stop_workers, local)
                local.close()


def _connect(address: str, local_workers: int) -> Any:
    if address == "local":
        return distributed.Client(_start_local(local_workers), set_as_default=False)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        hint = "start one with `dask scheduler`"
        raise DataError(f"cannot reach a Dask scheduler at {address}: {error}", hint=hint) from None


def _start_local(workers: int) -> Any:
    # Ctrl-C goes to the whole process group, and is for this process alone to handle. Workers inherit the mask of this
    # thread; the resource tracker would lift it if it were started later.
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL + 1,
        memory_limit=0,
    )


async def _stop_workers(local: Any) -> None:
    """Dask would wait for their tasks, whose results nobody wants any more."""
    closing = (nanny.close(timeout=_STOP_SECONDS) for nanny in local.workers.values())
    await asyncio.gather(*closing, return_exceptions=True)


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs its comings and goings, which are not the user's concern."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
