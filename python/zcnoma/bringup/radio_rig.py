# SPDX-License-Identifier: GPL-3.0-or-later
"""Real radios, which stream throughout a check. A transmitter sends zeros between its turns."""

import threading
import time
from collections.abc import Callable

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native
from ..link.nodes import d1_receiver
from ..link.wiring import Sender
from ..testbed.description import Node, Testbed
from ..testbed.patience import Stall
from ..testbed.radios import Radios
from ..testbed.running import run_flowgraph
from .sounding import LENGTH, Capture, Rig, Sounding, probe, probe_command

#: Samples that may wait between a transmitter that is no radio and the air, and in a receiver.
_ON_THEIR_WAY = 1 << 18
#: In seconds. A radio's own watchdog is more patient at the start, and names the driver's cause.
_POLL, _TO_STALL = 0.01, 35


class _Tap(gr.sync_block):
    """Keeps the samples from `start_at` on, until it has `LENGTH` of them."""

    def __init__(self) -> None:
        super().__init__("zcnoma_tap", [np.complex64], None)
        self.set_output_multiple(1024)  # Fewer calls leave the interpreter to the other threads.
        self._samples, self._first, self._overflows = np.zeros(0, np.complex64), 0, 0
        self._lock, self.count = threading.Lock(), 0

    def start_at(self, delay: int) -> None:
        with self._lock:
            self._samples, self._overflows = np.zeros(LENGTH, np.complex64), 0
            self._first = self.count + delay

    def is_full(self) -> bool:
        return self.count >= self._first + LENGTH

    def capture(self) -> Capture:
        return Capture(self._samples, self._overflows)

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        with self._lock:
            at, end = self.count - self._first, len(inputs[0])
            low, high = max(-at, 0), min(self._samples.size - at, end)
            if low < high:
                self._samples[at + low : at + high] = inputs[0][low:high]
                self._overflows += len(self.get_tags_in_window(0, low, high, pmt.intern("rx_time")))
            self.count += end
        return end


class _Stopped(Exception):
    """The flowgraph has ended under the procedure."""


class RadioRig(Rig):
    """``others_listen`` says that a receiver on another host needs time to notice each sounding."""

    def __init__(self, testbed: Testbed, nodes: list[Node], others_listen: bool) -> None:
        self._top, self._over, self._others_listen = gr.top_block(), False, others_listen
        self._radios = radios = Radios(self._top, testbed, nodes)
        self._gates, self._senders = {}, []
        self._taps: dict[str, _Tap] = {}
        self._ears: dict[str, d1_receiver] = {}
        for node in nodes:
            port = radios.ports[node.name]
            if node.transmits:
                sender = Sender(self._top, int(node.name[1]), probe(testbed, node.name))
                command = _native.make_pdu(probe_command(sender.user))
                sender.block._post(pmt.intern("commands"), command)
                self._senders.append(sender)
                self._gates[node.name] = gate = blocks.multiply_const_cc(0)
                self._top.connect(sender.block, gate, port)
            else:
                self._taps[node.name], self._ears[node.name] = _Tap(), d1_receiver()
                self._top.connect(port, self._taps[node.name])
                self._top.connect(port, self._ears[node.name])

    def run(self, procedure: Callable[[], None]) -> bool:
        """Streams for as long as the procedure takes. Returns whether a signal cut it short."""

        def guarded() -> None:
            try:
                procedure()
            except _Stopped:
                pass
            except Exception as error:  # It is raised again, in the caller's thread.
                errors.append(error)

        def finished() -> bool:
            if thread.ident is None:  # The blocks have counters only once they run.
                thread.start()
            return not thread.is_alive()

        errors: list[Exception] = []
        thread = threading.Thread(target=guarded, daemon=True)
        try:
            interrupted = run_flowgraph(self._top, self._radios, finished, lambda: "")
        finally:
            self._over = True
            if thread.is_alive():
                thread.join()
        if errors:
            raise errors[0]
        return interrupted

    def sound(self, transmitter: str | None) -> Sounding:
        for name, gate in self._gates.items():
            gate.set_k(1 if name == transmitter else 0)
        self._await_sent(0)
        before = self._underruns(transmitter)
        for tap in self._taps.values():
            tap.start_at(_ON_THEIR_WAY)
        self._wait(lambda: all(tap.is_full() for tap in self._taps.values()))
        if transmitter in self._gates and self._others_listen:
            self._await_sent(3 * LENGTH)
        captures = {name: tap.capture() for name, tap in self._taps.items()}
        return Sounding(captures, self._underruns(transmitter) - before)

    def await_other_host(self, transmitter: str, seconds: float) -> bool:
        """Whether a receiver notices that transmitter within the time, even off its frequency."""
        user, end = int(transmitter[1]), time.monotonic() + seconds

        def noticed() -> bool:
            statuses = [ear.status(user) for ear in self._ears.values()]
            return any(not status["reason"].startswith("no signal") for status in statuses)

        self.sound(None)
        self._wait(lambda: noticed() or time.monotonic() > end)
        return noticed()

    def _underruns(self, transmitter: str | None) -> int:
        return (self._radios.underruns(transmitter) or 0) if transmitter else 0

    def _await_sent(self, more: int) -> None:
        """Until all that has passed the gates, and so many more samples, have left the radios."""
        marks = {name: gate.nitems_written(0) + more for name, gate in self._gates.items()}

        def sent(name: str) -> float:
            on_air = self._radios.on_air(name)
            return self._gates[name].nitems_written(0) - _ON_THEIR_WAY if on_air is None else on_air

        self._wait(lambda: all(sent(name) >= mark for name, mark in marks.items()))

    def _wait(self, condition: Callable[[], bool]) -> None:
        stalls = {name: Stall() for name in (*self._gates, *self._taps)}
        while not condition():
            if self._over:
                raise _Stopped
            counts = {name: gate.nitems_written(0) for name, gate in self._gates.items()}
            for name, count in (counts | {n: tap.count for n, tap in self._taps.items()}).items():
                if stalls[name].seconds(count) > _TO_STALL:
                    raise OSError(
                        f"{name}: no samples pass; is the program at its address running?"
                    )
            time.sleep(_POLL)
