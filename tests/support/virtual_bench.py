# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs programs on the real gr-soapy, gr-uhd and gr-iio, with virtual radios on the emulated air.

The radios are in tests/cpp/virtual_radio and virtual_pluto.py. The programs run in a network
namespace with loopback alone, because the drivers probe the network. Samples set the pace: the air
waits for every radio that has started, so a slow machine loses none.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import gr, zcnoma
from gnuradio.zcnoma.testbed import drivers
from harness import ROOT

MODULES = Path(shutil.which("zcnoma")).parents[1] / "virtual_radio"
GUARD = [sys.executable, ROOT / "tests" / "support" / "isolated.py"]
RATE = 1e6
#: Samples pass in whole steps. Scraps would fill one channel's socket while the other is awaited.
STEP = 2048
#: Linux wakes a blocked sender only once the socket holds half of this or less, and a step takes
#: 17 kB until its last byte is read. With less, a radio that awaits its other channel would hang.
SEND_BUFFER = 40960
#: UHD asks no other kind of device once it has a type.
B210 = "type=soapy,driver=b210"
#: UHD reaches a virtual radio through a bridge to SoapySDR. On Debian, ./run has installed it.
HAS_USRPS = not drivers.in_conda() or any(Path(gr.prefix(), "lib/uhd/modules").glob("*oapy*"))


class Ports:
    """The sockets of two nodes. A radio connects all its channels, then sends a byte on each."""

    def __init__(self, folder, names):
        self.servers = [socket.socket(socket.AF_UNIX) for _ in names]
        self.peers = [None, None]
        for server, name in zip(self.servers, names, strict=True):
            server.bind(str(folder / name))
            server.listen()
            server.setblocking(False)

    def accept(self):
        for port, server in enumerate(self.servers):
            with suppress(BlockingIOError):
                peer = server.accept()[0]
                peer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
                self.drop(port)
                self.peers[port] = peer
                peer.recv(1)
                self.accept()

    def drop(self, port):
        if self.peers[port]:
            self.peers[port].close()
        self.peers[port] = None

    def close(self):
        for each in filter(None, self.servers + self.peers):
            each.close()


class FromRadios(gr.sync_block):
    def __init__(self, ports, listening):
        super().__init__("from_radios", None, [np.complex64] * 2)
        self.set_output_multiple(STEP)
        self.ports, self.listening, self.due, self.sent = ports, listening, 0, ([], [])

    def work(self, _, outputs):
        time.sleep(max(0, self.due - time.monotonic()))  # never faster than a radio
        self.due = time.monotonic() + STEP / RATE
        self.ports.accept()
        if not any(self.ports.peers + self.listening.peers):
            self.due += 0.02  # nobody is there
        for port, peer in enumerate(self.ports.peers):
            data = peer.recv(8 * STEP, socket.MSG_WAITALL) if peer else b""
            samples = np.frombuffer(data, np.complex64, len(data) // 8)
            outputs[port][:STEP] = 0
            outputs[port][: samples.size] = samples
            self.sent[port].append(samples)
            if samples.size < STEP:
                self.ports.drop(port)
        return STEP


class ToRadios(gr.sync_block):
    def __init__(self, ports):
        super().__init__("to_radios", [np.complex64] * 2, None)
        self.set_output_multiple(STEP)
        self.ports = ports

    def work(self, inputs, _):
        self.ports.accept()
        for port, peer in enumerate(self.ports.peers):
            try:
                if peer:
                    peer.sendall(inputs[port][:STEP].tobytes())
            except OSError:
                self.ports.drop(port)
        return STEP


class Bench(ExitStack):
    """A radio whose serial is a node's name is that node. `wire` gives other radios their nodes."""

    def __init__(self, clock="free", frequency=915e6, ppm=(5, -5, 8, -8), **air):
        super().__init__()
        as_root = os.geteuid() == 0
        unshare = ["unshare", "-n" if as_root else "-rn"]
        if subprocess.run([*unshare, "true"], capture_output=True).returncode:
            pytest.skip("this system allows no network namespace")
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.file, self.frequency, self.clock = self.folder / "testbed.yml", frequency, clock
        senders, receivers = Ports(self.folder, ("s1", "s2")), Ports(self.folder, ("d1", "d2"))
        self.callback(senders.close)
        self.callback(receivers.close)
        for node in "s1", "s2", "d1", "d2":
            self.wire(node, node)

        self._top, self._ends = (
            gr.top_block(),
            (FromRadios(senders, receivers), ToRadios(receivers)),
        )
        self._air = zcnoma.emulated_air(clock=clock, ppm=ppm, frequency=frequency, **air)
        for port in 0, 1:
            self._top.connect((self._ends[0], port), (self._air, port), (self._ends[1], port))
        self._top.start()
        self.callback(self._top.wait)
        self.callback(self._top.stop)

        holder = [*unshare, "sh", "-c", "PATH=$PATH:/usr/sbin; ip link set lo up && echo && cat"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        namespace = self.enter_context(subprocess.Popen(holder, **pipes))
        assert namespace.stdout.readline()
        user = [] if as_root else ["-U", "--preserve-credentials"]
        self._enter = ["nsenter", "-t", namespace.pid, "-n", *user]
        self.environment = os.environ | {
            "SOAPY_SDR_ROOT": str(self.folder),  # in place of /usr, so none of its modules load
            "SOAPY_SDR_PLUGIN_PATH": str(MODULES),
            "ZCNOMA_OUTER_NETWORK": os.readlink("/proc/self/ns/net"),
            "ZCNOMA_AIR": str(self.folder),
            "ZCNOMA_AIR_RATE": str(RATE),
            "ZCNOMA_AIR_FREQUENCY": str(frequency),
        }

    def wire(self, serial, *nodes):
        """Cables a radio's channels to these nodes, in turn for each direction."""
        for letter, way in ("s", "tx"), ("d", "rx"):
            for channel, node in enumerate(node for node in nodes if node[0] == letter):
                (self.folder / f"{serial}.{way}{channel}").symlink_to(node)

    def pluto(self, serial, *nodes, **options):
        """Starts a Pluto for gr-iio, with the options of virtual_pluto.py. Gives its URI."""
        self.wire(serial, *nodes)
        server = ROOT / "tests" / "support" / "virtual_pluto.py"
        process = self.launch(sys.executable, server, serial, json.dumps(options))
        uri = process.stdout.readline().strip()
        assert uri.startswith("ip:127.0.0.1")
        return uri

    def history(self, serial):
        """The state of such a Pluto at its boot, and after each write or other event."""
        lines = (self.folder / f"{serial}.log").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines]

    def describe(self, **keys):
        """Writes the testbed file."""
        common = {"frequency": self.frequency, "clock": self.clock, "fec": "conv"}
        self.file.write_text(yaml.safe_dump(common | keys))
        return self.file

    def launch(self, *words):
        """The process's stderr goes to a file, where a chatty driver cannot fill a pipe."""
        described = self.file.read_text() if self.file in words else ""
        if B210 in f"{words} {described}" and not HAS_USRPS:
            pytest.skip("conda has no bridge from UHD to SoapySDR, which a virtual USRP needs")
        log = self.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        words = list(map(str, [*self._enter, *GUARD, *words]))
        process = self.enter_context(
            subprocess.Popen(
                words, stdout=subprocess.PIPE, stderr=log, text=True, env=self.environment
            )
        )
        self.callback(process.kill)
        process.log = log
        return process

    def logged(self, process):
        """Its stderr so far."""
        return os.pread(process.log.fileno(), 1 << 20, 0).decode()

    def finish(self, process, status=0):
        """What the process printed, once it has ended with that status: stdout, stderr."""
        with suppress(subprocess.TimeoutExpired):
            process.wait(100)
        process.kill()
        printed = process.communicate()[0]
        logged = self.logged(process)
        assert process.returncode == status, printed + logged[-1500:]
        return printed, logged

    def starts(self):
        """The settings with which each channel started to stream, by SERIAL.tx0 and so on."""
        path = self.folder / "starts"
        lines = path.read_text().splitlines() if path.exists() else []
        return {start["port"]: start for start in map(json.loads, lines)}

    def on_air(self, node):
        """All that has left a transmitter's radio."""
        return np.concatenate(self._ends[0].sent[int(node[1]) - 1])
