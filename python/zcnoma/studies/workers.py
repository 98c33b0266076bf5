# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs independent tasks on this machine's cores."""

import os
import pickle
import subprocess
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from ..emulator.children import child

Task = Callable[[], Any]


def packed(task: Task) -> bytes:
    """For `pickle.loads`. Lambdas, closures and a notebook's functions travel with their code."""
    import cloudpickle

    try:
        return cloudpickle.dumps(task)
    except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"a rule uses something that cannot be sent to a worker ({error}); "
            "make that inside the rule, or run with one worker and no scheduler"
        ) from None


def _serve(descriptor: int) -> None:
    """A worker's life: answers each task with its result or its error, until the parent goes."""
    with Connection(descriptor) as parent, suppress(EOFError, ConnectionError):
        while True:
            task = parent.recv_bytes()
            answer: tuple[Any, Exception | None]
            try:
                answer = pickle.loads(task)(), None
            except Exception as error:
                answer = None, error
            parent.send(answer)


@contextmanager
def _worker() -> Iterator[Connection]:
    """A fresh interpreter.

    multiprocessing would either fork, which can deadlock beside a flowgraph's threads, or import
    the user's script again, which then needs a `__main__` guard.
    """
    ours, theirs = Pipe()
    code = f"from {__name__} import _serve; _serve({theirs.fileno()})"
    with ours, theirs, child(code, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]):
        theirs.close()
        yield ours


@contextmanager
def _noticing_death() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise OSError("a worker died; if memory is short, try fewer workers") from None


def run_locally(tasks: list[Task], workers: int | None) -> Generator[Any, None, None]:
    """Yields the results as they come."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(workers or cores or 1, len(tasks))
    if workers <= 1:
        yield from (task() for task in tasks)
        return
    waiting = tasks[::-1]
    with ExitStack() as stack, _noticing_death():
        busy: list[Any] = [stack.enter_context(_worker()) for _ in range(workers)]
        for worker in busy:
            worker.send_bytes(packed(waiting.pop()))
        while busy:
            worker = busy[busy.index(wait(busy)[0])]
            result, error = worker.recv()
            if error:
                raise error
            if waiting:
                worker.send_bytes(packed(waiting.pop()))
            else:
                busy.remove(worker)
            yield result
