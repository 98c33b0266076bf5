# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs independent tasks on a Dask cluster, and names the machine that fails."""

import asyncio
import logging
import pickle
import socket
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ..progress import tell
from ..scaling.rule import RuleError
from .workers import Task, packed

#: In seconds: between looks at the tasks, between looks at the workers, and for a connection.
_POLL, _ROLL_CALL, _TO_CONNECT = 0.05, 0.5, 5
#: In seconds. A machine that is silent for this long is named.
_SILENCE = 20
#: Dask's own setting says how long to wait for a worker. Without it, this many seconds.
_PATIENCE_KEY, _PATIENCE = "distributed.scheduler.no-workers-timeout", 15
_PATIENCE_VARIABLE = "DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT"
_TIMEOUTS = (TimeoutError, asyncio.TimeoutError)


def run_on_cluster(tasks: list[Task], scheduler: str) -> Generator[Any, None, None]:
    """Yields the results as they come."""
    with _connected(scheduler) as client:
        cluster = _Cluster(client, scheduler)
        pending = {_submitted(client, task): task for task in tasks}
        while pending:
            cluster.call_roll()
            if (future := next((f for f in pending if f.done()), None)) is None:
                time.sleep(_POLL)
                continue
            try:
                result, error = future.result(timeout=_TO_CONNECT)
            except _TIMEOUTS:  # Its worker has gone, and the result with it.
                continue
            except (Exception, CancelledError) as failure:
                raise OSError(cluster.cause_of(failure, pending[future])) from None
            if error:
                raise error
            del pending[future]
            yield result


def _submitted(client: Any, task: Task) -> Any:
    """In later releases of Dask, a worker that cannot load a task dies without saying why.

    So the task itself needs Python alone, and loads the package as it runs.
    """
    names = {"loads": pickle.loads, "attempt": pickle.dumps(_attempt), "task": packed(task)}
    return client.submit(eval, "loads(attempt)(task)", names, pure=False)


def _attempt(task: bytes) -> tuple[Any, Exception | None]:
    """Runs on a worker, which signs any error."""
    from distributed import get_worker

    try:
        return pickle.loads(task)(), None
    except RuleError as error:  # The fault is the rule's, on any machine.
        return None, RuleError(str(error))
    except Exception as error:
        worker = f"the Dask worker {get_worker().address} on {socket.gethostname()}"
        kind = ValueError if isinstance(error, ValueError) else OSError
        return None, kind(f"{worker} failed: {error!r}")


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("scheduler needs Dask: install python3-distributed") from None
    try:
        client = Client(scheduler, timeout=_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise ValueError(f"scheduler: no Dask scheduler at {scheduler} ({error})") from None
    # Dask would log a traceback for each fault that is reported here in one line.
    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    levels = [log.level for log in logs]
    try:
        for log in logs:
            log.setLevel(logging.CRITICAL)
        yield client
    finally:
        with suppress(OSError, CancelledError, *_TIMEOUTS):
            client.close(timeout=_TO_CONNECT)
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


class _Cluster:
    """Knows which workers there are, and which there were."""

    def __init__(self, client: Any, address: str) -> None:
        import dask

        self._client, self._scheduler = client, f"the Dask scheduler at {address}"
        patience = dask.config.get(_PATIENCE_KEY, None) or _PATIENCE
        self._patience = dask.utils.parse_timedelta(patience)
        self._names: dict[str, str] = {}
        #: For each worker, the scheduler's time of its last heartbeat, and ours when we saw that.
        self._heard: dict[str, tuple[float, float]] = {}
        self._lost: list[str] = []
        self._next_roll_call, self._last_staffed = 0.0, time.monotonic()

    def call_roll(self) -> None:
        """Tells of each worker that has gone or is silent, and raises if none comes in time."""
        if (now := time.monotonic()) < self._next_roll_call:
            return
        self._next_roll_call, workers = now + _ROLL_CALL, self._workers()
        for address in sorted(self._heard.keys() - workers.keys()):
            del self._heard[address]
            self._lost.append(self._names[address])
            tell(f"{self._names[address]} has gone; its points go to another worker")
        for address, worker in workers.items():
            beat, since = self._heard.get(address, (None, now))
            if beat != worker["last_seen"]:
                self._heard[address] = worker["last_seen"], now
            elif now - since > _SILENCE:
                self._heard[address] = worker["last_seen"], float("inf")  # so it is told once
                tell(f"{self._names[address]} has been silent for {_SILENCE} s; still waiting")
        if workers:
            self._last_staffed = now
        elif now - self._last_staffed > self._patience:
            lost = f", since it lost {' and '.join(self._lost[-3:])}" if self._lost else ""
            raise OSError(
                f"{self._scheduler} has had no workers for {self._patience:g} s{lost}; "
                f"start one, or set {_PATIENCE_VARIABLE}=1h to wait longer"
            )

    def cause_of(self, failure: BaseException, task: Task) -> str:
        """Why a task did not get as far as an answer."""
        from distributed import KilledWorker

        self._workers()
        if isinstance(failure, KilledWorker):
            return (
                f"{self._name(failure.last_worker.address)} died on a point, as did each worker "
                "that tried it before; see its log, and whether memory is short"
            )
        answers = self._client.run(pickle.loads, packed(task), on_error="return")
        faults = [
            f"{self._name(address)} cannot load gr-zcnoma ({answer})"
            for address, answer in answers.items()
            if isinstance(answer, Exception) and not isinstance(answer, OSError)
        ]
        if faults:
            return f"{'; '.join(faults)}; install this release there, and start the worker again"
        return f"{self._scheduler} gave up a point: {failure!r}"

    def _name(self, address: str) -> str:
        return self._names.get(address, f"the Dask worker {address}")

    def _workers(self) -> dict[str, Any]:
        gone = OSError(f"{self._scheduler} no longer answers")
        if self._client.status != "running":
            raise gone
        try:
            # Client.scheduler_info would hide a failure behind its last answer.
            identity = self._client.scheduler.identity
            workers = self._client.sync(identity, callback_timeout=_SILENCE)["workers"]
        except (Exception, CancelledError):
            raise gone from None
        for address, worker in workers.items():
            own = "" if worker["name"] == address else f" ({worker['name']})"
            self._names[address] = f"the Dask worker {address}{own}"
        return workers
