# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of a whole `zcnoma rates` command on one core, against that of starting one.

A region should take under 5 s.
"""

import resource
import subprocess
import tempfile

from common import main


def cpu_time(*words: str) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    subprocess.run(["zcnoma", *words], check=True, capture_output=True)
    return spent() - before


def measure() -> None:
    print("| a region with its files and plot | CPU s | `zcnoma design`, s | ratio |")
    print("|---|---|---|---|")
    for topology in "z", "uplink", "downlink":
        with tempfile.TemporaryDirectory() as out:
            own = cpu_time("rates", "--topology", topology, "--workers", "1", "--out", out)
        peer = cpu_time("design")
        print(f"| {topology} | {own:.1f} | {peer:.1f} | {own / peer:.1f} |", flush=True)


if __name__ == "__main__":
    main(__doc__, measure)
