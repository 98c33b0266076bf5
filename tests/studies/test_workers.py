# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys
import threading
import time
from functools import partial

import pytest
from gnuradio.zcnoma.studies.workers import run_locally


def test_every_task_is_answered_once_even_if_it_is_a_closure():
    power = 2
    tasks = [partial(lambda n: n**power, n) for n in range(40)]
    assert sorted(run_locally(tasks, 3)) == [n * n for n in range(40)]


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ValueError, match="seven"):
        list(run_locally([partial(int, "7"), partial(int, "seven")], 2))


def test_a_task_that_cannot_travel_is_refused():
    with pytest.raises(ValueError, match=r"cannot be sent to a worker.*lock"):
        list(run_locally([partial(id, threading.Lock())] * 2, 2))


def test_a_worker_that_dies_is_an_error_and_no_hang():
    with pytest.raises(OSError, match="a worker died"):
        list(run_locally([partial(os._exit, 1), partial(time.sleep, 600)], 2))


def test_leaving_early_ends_the_workers():
    results = run_locally([os.getpid, *[partial(time.sleep, 600)] * 2], 2)
    worker = next(results)
    results.close()
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_script_needs_no_main_guard_and_is_never_forked(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import os\n"
        "from gnuradio.zcnoma.studies.workers import run_locally\n"
        "os.register_at_fork(before=lambda: print('forked'))\n"
        "print(len(set(run_locally([os.getpid] * 2, 2)) - {os.getpid()}))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=100)
    assert (done.stdout, done.stderr) == ("2\n", "")
