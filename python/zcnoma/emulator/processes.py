# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated link as four node processes, with the air in this one."""

import json
import pickle
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import yaml
from gnuradio import gr

from .. import _native
from ..link.files import packet_size, packets_in_file
from ..link.saving import FileStatus
from ..progress import meter, shown
from ..scaling.rule import Rule
from ..settings.link import Coordination, Transmission
from ..streams import NODES, SENDER, new_files
from ..testbed import description
from ..testbed.zmq_samples import sample_sink, sample_source, stop_flowgraph
from .air import connect_air
from .children import child
from .result import LinkResult, StreamResult
from .setup import Setup

#: Signal allowed on top of the files' own length: for starting up, and for the sockets' buffers.
_SPARE_FRAMES = 800
_NODE = "from gnuradio.zcnoma.cli import main; sys.exit(main())"


def free_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in held:
            each.bind(("127.0.0.1", 0))
        return [f"tcp://127.0.0.1:{each.getsockname()[1]}" for each in held]


def _rule_flags(criterion: str | Rule, folder: Path) -> list[str]:
    """A testbed file holds no code, so a rule goes to D1's process in a Python file of its own."""
    if not isinstance(criterion, Rule):
        return []
    import cloudpickle

    try:
        packed = cloudpickle.dumps(criterion)
    except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"the rule {criterion} cannot go to another process: {error}") from None
    name = criterion.name if criterion.name.isidentifier() else "rule"
    path = folder / "own_rule.py"
    path.write_text(f"import pickle\nglobals()[{name!a}] = pickle.loads({packed!r})\n")
    return ["--criterion", f"{path}:{name}"]


class Rig(ExitStack):
    """A testbed file with ZeroMQ radios, the air between them, and the nodes started so far."""

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.top, settings, designing = gr.top_block(), setup.settings, setup.designing()
        reports, commands, *radios = free_addresses(6)
        self.description: dict[str, Any] = {
            "version": description.VERSION,
            "sample_rate": settings.sample_rate,
            "feedback": {"reports": reports, "commands": commands},
            "criterion": "auto" if isinstance(designing.criterion, Rule) else designing.criterion,
            **{
                key: getattr(settings, key)
                for key in Transmission.declared() | Coordination.declared()
            },
            **{
                name: {"radio": "zmq", "address": at}
                for name, at in zip(NODES, radios, strict=True)
            },
        }
        if designing.criterion == "manual":
            self.description |= {"p1": designing.p1, "p2": designing.p2}
        heard = connect_air(self.top, setup.air(), [sample_source(at) for at in radios[:2]])
        self._sinks = [sample_sink(at) for at in radios[2:][: len(heard)]]
        for port, samples in enumerate(heard):
            self.description[NODES[port]]["qam"] = settings.order(port + 1)
            self.top.connect(samples, self._sinks[port])
        self.file = Path(self.enter_context(tempfile.TemporaryDirectory())) / "testbed.yml"
        self.file.write_text(yaml.safe_dump(self.description))
        self._for_d1 = _rule_flags(designing.criterion, self.file.parent)
        self.top.start()
        self.callback(stop_flowgraph, self.top, self._sinks)

    def frames(self) -> float:
        """The signal that has passed."""
        return self._sinks[-1].nitems_read(0) / _native.FRAME_LENGTH

    def start(self, node: str, *flags: Any) -> "subprocess.Popen[str]":
        words = ["tx" if node[0] == "s" else "rx", self.file, "--node", node, "--json", *flags]
        words += self._for_d1 if node == "d1" else []
        return self.enter_context(child(_NODE, *map(str, words), stdout=subprocess.PIPE, text=True))


def report_of(process: "subprocess.Popen[str]") -> dict[str, Any]:
    """Asks a node to stop, and returns what it prints."""
    process.terminate()
    if not (printed := process.communicate(timeout=30)[0]):
        raise OSError(f"a node's process ended with status {process.returncode}")
    return json.loads(printed)


def run_in_processes(setup: Setup, send: dict[int, Path], out: Path) -> LinkResult:
    """Feedback takes as long as the sockets do. The BER is unknown: no process sees both ends."""
    totals, frames = {}, 0.0
    for user in 1, 2:
        frame_bytes = setup.sending(user).transmitter(user).frame_bytes()
        size = send[user].stat().st_size
        totals[user] = packets_in_file(
            size, packet_size(frame_bytes, setup.settings.order(user) == "auto")[0]
        )
        frames = max(frames, 1.2 * size / frame_bytes)
    with Rig(setup) as rig:
        paths = new_files(out, SENDER).values()
        # With a duration, no node leaves while the air still needs its samples.
        forever = ["--duration", 10**6]
        receivers = [rig.start(node, "--out", out, *forever) for node in ("d1", "d2")]
        senders = [rig.start(f"s{u}", f"--send{u}", send[u], *forever) for u in (1, 2)]
        frames, interrupted = frames + _SPARE_FRAMES, False
        try:
            with shown(lambda seconds: meter(rig.frames(), frames, "frames at most", seconds)):
                while (
                    not all(path.exists() for path in paths)
                    and rig.frames() < frames
                    and all(process.poll() is None for process in receivers + senders)
                ):
                    time.sleep(0.05)
        except KeyboardInterrupt:
            interrupted = True
        try:
            d1, d2 = map(report_of, receivers)
        except OSError:
            if interrupted:  # before the receivers were up
                raise KeyboardInterrupt from None
            raise

    found = {key: d1[key] | d2[key] for key in ("packets", "snr_db", "evm", "files", "reason")}
    faults = [f"{name}: {reason}" for name, reason in found["reason"].items() if reason]
    locked = all(found["packets"].values())
    streams = {
        # After Ctrl-C, nobody here knows how many packets had been sent.
        s: StreamResult(
            n, None if interrupted else totals[SENDER[s]] - n, found["snr_db"][s], found["evm"][s]
        )
        for s, n in found["packets"].items()
    }
    files = {stream: FileStatus(**file) for stream, file in found["files"].items()}
    return LinkResult(
        setup,
        locked,
        "" if locked else "; ".join(faults),
        streams,
        files,
        failures=d1["failures"] + d2["failures"],
        interrupted=interrupted,
    )
