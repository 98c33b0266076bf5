# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs independent tasks on this machine's cores, or on a Dask cluster."""

import os
import subprocess
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

Task = Callable[[], Any]


def _call(task: Task) -> Any:
    return task()


def _serve(descriptor: int) -> None:
    """A worker's life: answers each task with its result or its error, until the parent goes."""
    with Connection(descriptor) as parent, suppress(EOFError, ConnectionError):
        while True:
            task = parent.recv()
            answer: tuple[Any, Exception | None]
            try:
                answer = task(), None
            except Exception as error:
                answer = None, error
            parent.send(answer)


@contextmanager
def _worker() -> Iterator[Connection]:
    """A fresh interpreter, in a session of its own so that Ctrl-C reaches the parent alone.

    multiprocessing would either fork, which can deadlock beside a flowgraph's threads, or import
    the user's script again, which then needs a `__main__` guard.
    """
    ours, theirs = Pipe()
    code = f"from {__name__} import _serve; _serve({theirs.fileno()})"
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-c", f"import sys; sys.path[:] = sys.argv[1:]; {code}", *sys.path],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    with process, ours:
        try:
            yield ours
        finally:
            process.kill()


def run_locally(tasks: list[Task], workers: int | None) -> Generator[Any, None, None]:
    """Yields the results as they come."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(workers or cores or 1, len(tasks))
    if workers <= 1:
        yield from map(_call, tasks)
        return
    waiting = tasks[::-1]
    with ExitStack() as stack:
        busy: list[Any] = [stack.enter_context(_worker()) for _ in range(workers)]
        for worker in busy:
            worker.send(waiting.pop())
        while busy:
            worker = busy[busy.index(wait(busy)[0])]
            try:
                result, error = worker.recv()
            except (EOFError, ConnectionError):
                raise OSError("a worker died; if memory is short, try fewer workers") from None
            if error:
                raise error
            if waiting:
                worker.send(waiting.pop())
            else:
                busy.remove(worker)
            yield result


def run_on_cluster(tasks: list[Task], scheduler: str) -> Generator[Any, None, None]:
    """Yields the results as they come."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError("scheduler needs Dask: install python3-distributed") from None
    try:
        client = Client(scheduler, timeout=5)
    except (OSError, ValueError) as error:
        raise ValueError(f"scheduler: no Dask scheduler at {scheduler} ({error})") from None
    with client:
        for future in as_completed([client.submit(_call, task, pure=False) for task in tasks]):
            yield future.result()
