# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole closed loop in one flowgraph, with emulated radios."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..blocks.python_block import PythonBlock
from ..link.files import packet_size
from ..link.wiring import Listener, Sender, Sending, controller
from ..scaling import qam
from ..streams import SENDER, Count, new_files
from .air import emulated_air, feedback_delay

#: Frames without lock, or without a packet sent, after which a run gives up: 5 s at 1 MS/s.
_GIVE_UP = 280
_POLL, _STALLED = 0.002, 60  # seconds


@dataclass(frozen=True)
class Setup:
    air: dict[str, Any] = field(default_factory=dict)  #: arguments of `emulated_air`
    orders: tuple[int, int] = (16, 16)
    fec: str = "none"
    scheme: str = "noma"
    clock: str = "shared"
    criterion: str = "auto"
    feedback_delay: float = 0.02  #: seconds, from a receiver to a transmitter
    feedback_loss: float = 0.0  #: of the reports, and again of the commands
    seed: int = 0
    code_rate: float = 0.5

    @property
    def sample_rate(self) -> float:
        return self.air.get("sample_rate", 1e6)

    @property
    def frame_time(self) -> float:
        return _native.FRAME_LENGTH / self.sample_rate

    @property
    def buffered_frames(self) -> float:
        """How far the transmitters run ahead of the air."""
        return self.air.get("tx_buffer", 0) / self.frame_time

    def streams(self) -> list[str]:
        links = dict(zip(SENDER, ("h11", "h21", "h22"), strict=True))
        return [name for name, link in links.items() if self.air.get(link, 1) is not None]

    def sending(self, user: int) -> Sending:
        return Sending(self.orders[user - 1], self.fec, self.scheme, code_rate=self.code_rate)

    def make_air(self) -> emulated_air:
        return emulated_air(**self.air, clock=self.clock, seed=self.seed)


class _SymbolComparer(PythonBlock):
    """Counts bit errors before FEC. Both ends' ``symbols`` come to one port, so they keep order."""

    def __init__(self, orders: tuple[int, int], buffered_frames: float = 0) -> None:
        super().__init__("zcnoma_symbol_comparer")
        self.counts = {name: Count() for name in SENDER}
        self._orders, self._sent = orders, dict[tuple[int, int], np.ndarray]()
        self._kept = 200 + 2 * buffered_frames  # frames on their way, of both users
        self._listen("symbols", self._on_symbols)

    def stop(self) -> bool:
        self._drain()
        return True

    def _on_symbols(self, message: Any) -> None:
        meta, symbols = pmt.to_python(pmt.car(message)), _native.pdu_bytes(message)
        if "user" in meta:
            self._sent[meta["user"], meta["frame"]] = np.frombuffer(symbols, np.uint8)
            if len(self._sent) > self._kept:
                del self._sent[next(iter(self._sent))]
        elif (sent := self._sent.get((SENDER[meta["stream"]], meta["frame"]))) is not None:
            width = qam.bits(self._orders[SENDER[meta["stream"]] - 1])
            self.counts[meta["stream"]].add(sent, np.frombuffer(symbols, np.uint8), width)


class Emulation:
    """Only `emulated_air` knows the channel. The nodes get samples and feedback, as on radios."""

    def __init__(
        self, setup: Setup, send: dict[int, Path] | None = None, out: Path | None = None
    ) -> None:
        self.setup, self.top = setup, gr.top_block()
        self.air, top = setup.make_air(), self.top
        self.senders = {
            user: Sender(top, user, setup.sending(user), (send or {}).get(user)) for user in (1, 2)
        }
        files = new_files(out, setup.streams()) if out else {}
        self.listeners = {name: Listener(top, name, files) for name in ("d1", "d2")}
        self.transmitters = {user: sender.block for user, sender in self.senders.items()}
        self.savers = self.listeners["d1"].savers | self.listeners["d2"].savers
        each_way = setup.feedback_delay * setup.sample_rate / 2
        self.feedback = reports, commands = [
            feedback_delay(each_way, setup.feedback_loss, 2 * setup.seed + way) for way in (0, 1)
        ]
        self.design = controller(
            top, setup.clock, setup.criterion, [(reports, "out")], (commands, "in")
        )
        self.comparer = _SymbolComparer(setup.orders, setup.buffered_frames)
        for port, listener in enumerate(self.listeners.values()):
            sender = self.senders[port + 1]
            top.connect(sender.block, (self.air, port), listener.block)
            top.connect((self.air, 0), self.feedback[port])
            top.msg_connect(*listener.reports, reports, "in")
            sender.obey((commands, "out"))
            for block in sender.block, listener.block:
                top.msg_connect(block, "symbols", self.comparer, "symbols")

    def __enter__(self) -> "Emulation":
        self.top.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self.top.stop()
        self.top.wait()

    def now(self) -> float:
        """The frames that both receivers have heard."""
        read = min(listener.block.nitems_read(0) for listener in self.listeners.values())
        return read / _native.FRAME_LENGTH

    def wait(self, frames: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Lets that much signal pass, or less if the condition comes true."""
        end, last, idle = self.now() + frames, self.now(), 0
        while not (reached := until()) and (now := self.now()) < end:
            last, idle = now, (idle + 1) * (now == last)
            if idle * _POLL > _STALLED:
                raise OSError("the flowgraph has stopped; see the messages above")
            time.sleep(_POLL)
        return reached

    def status(self, stream: str) -> dict[str, Any]:
        return self.listeners[stream[-2:]].status(stream)

    def locked(self) -> bool:
        if "s1_d1" not in self.setup.streams():
            return self.status("s2_d1")["locked"]
        return self.design.status()["locked"]

    def run(self, frames: int | None = None) -> dict[str, Any]:
        """Waits for lock, sends the files or that many frames of random packets, and reports."""
        streams = self.setup.streams()
        users = {SENDER[name] for name in streams}
        for sender in self.senders.values():
            sender.feed.limit = 0
        last_start = max(self.setup.air.get("delays", (0, 0))) / _native.FRAME_LENGTH
        patience = _GIVE_UP + 8 * self.setup.feedback_delay / self.setup.frame_time
        patience += 8 * self.setup.buffered_frames

        def sent() -> int:
            return sum(self.senders[user].feed.sent for user in users)

        def sent_more_than(count: int) -> Callable[[], bool]:
            return lambda: sent() > count

        with self:
            locked = self.wait(last_start + patience, self.locked)
            lock_time = self.now() * self.setup.frame_time if locked else None
            for user in users:
                per_frame = packet_size(self.transmitters[user].frame_bytes())[1]
                self.senders[user].feed.limit = np.inf if frames is None else frames * per_frame
            # Even without lock, a user whom D1 hears alone still gets through.
            moving = True
            while moving and (so_far := sent()) < sum(map(self._total, users)):
                moving = self.wait(patience, sent_more_than(so_far))
            locked = locked and moving
            faults = [] if locked else [self.design.status()["reason"] or "no packet goes out"]
            faults += [self._fault(s) for s in streams if not (locked and self.status(s)["frames"])]
            written = max(t.nitems_written(0) for t in self.transmitters.values())
            self.wait(written / _native.FRAME_LENGTH + last_start + 3 - self.now())

        dead = [self._fault(s) for s in streams if not faults and not self.status(s)["packets"]]
        figures = {name: self._figures(name) for name in streams}
        return {
            "locked": not faults,
            "reason": "; ".join(filter(None, faults + dead)),
            "lock_time": lock_time,
            **{key: {s: figures[s][key] for s in streams} for key in figures["s2_d1"]},
        }

    def _total(self, user: int) -> int:
        return int(self.senders[user].total)

    def _figures(self, stream: str) -> dict[str, Any]:
        status, user, count = self.status(stream), SENDER[stream], self.comparer.counts[stream]
        size, per_frame = packet_size(self.transmitters[user].frame_bytes())
        seconds = self._total(user) / per_frame * self.setup.frame_time  # in full frames
        return {
            "ber": count.errors / count.bits if count.bits else None,
            "packets": status["packets"],
            "packets_lost": self._total(user) - status["packets"],
            "goodput": 8 * size * status["packets"] / seconds,
            **{key: status[key] if status["frames"] else None for key in ("snr_db", "evm")},
        }

    def _fault(self, stream: str) -> str:
        status = self.status(stream)
        hertz = status["frequency_offset"] * self.setup.sample_rate
        measured = f" ({hertz / 1e3:+.1f} kHz)" if "frequency" in status["reason"] else ""
        return status["reason"] and f"{stream}: {status['reason']}{measured}"
