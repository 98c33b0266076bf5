# SPDX-License-Identifier: GPL-3.0-or-later
"""Four emulated radios and the air between them."""

from collections import deque
from typing import Any

import numpy as np
from gnuradio import blocks, channels, filter, gr

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..control.protocol.alignment import CLOCKS
from ..link.wiring import added
from ..streams import NODES
from .flaws import FADINGS, FULL_POWER, Flaws, buffer_depth, by_side, rayleigh_fader, walk_step

#: Each topology's links: from which transmitter, to which receiver.
_LINKS = {
    "z": {"h11": (0, 0), "h21": (1, 0), "h22": (1, 1), "h12": (0, 1)},
    "uplink": {"h11": (0, 0), "h21": (1, 0)},
    "downlink": {"h11": (0, 0), "h22": (0, 1)},
}
_MOST_TAPS = 64

#: Noise power per sample that puts a power of 1 on each subcarrier.
_NOISE_PER_SAMPLE = FULL_POWER * _native.FFT_SIZE / _native.COLUMNS


def _taps(name: str, gain: Any) -> np.ndarray:
    if gain is None:
        return np.zeros(1, complex)
    taps = np.atleast_1d(arguments.complex_numbers(name, gain)).astype(complex)
    if taps.ndim > 1 or taps.size > _MOST_TAPS:
        raise ValueError(f"{name} must be a gain, or up to {_MOST_TAPS} taps")
    arguments.real(f"the magnitude of {name}", float(np.linalg.norm(taps)), 1e-15, 1e6)
    return taps


def _all_taps(h11: Any, h21: Any, h22: Any) -> dict[str, np.ndarray]:
    return {"h11": _taps("h11", h11), "h21": _taps("h21", h21), "h22": _taps("h22", h22)}


def _each(name: str, values: Any, count: int, low: float, high: float) -> list[float]:
    if np.shape(values) != (count,):
        raise ValueError(f"{name} must be {count} numbers")
    return [arguments.real(name, value, low, high) for value in values]


class emulated_air(gr.hier_block2):
    """S1's and S2's samples in, D1's and D2's out, through four imperfect radios.

    Each radio has a converter, and an oscillator that drives both its carrier and its sample clock.
    Every link also gets a random phase.

    Levels are in dB against a user's full power through a gain of 1, and None leaves a flaw out.
    ``drift``, ``phase_noise``, ``phase_walk``, ``image_rejection`` and ``bits`` also take a pair,
    for (transmitters, receivers).

    Args:
        h11, h21, h22: a gain, a list of taps one sample apart, or None for no signal.
        noise_power: per subcarrier, for transmitters at the default back-off; or a pair.
        clock: "shared" puts both transmitters on S1's oscillator; "free" gives each its own.
        ppm: the oscillators' errors, for (S1, S2, D1, D2).
        delays: of S1 and S2, in samples; fractions are allowed.
        frequency, sample_rate: in Hz.
        drift: the fastest change of each error, in ppm per second.
        phase_noise: of each oscillator, in degrees rms; flat up to 1 % of the sample rate.
        doppler: in Hz. Above 0, every link also fades.
        seed: for the noise, the phase noise, the drift, the fading and the phases.
        fading: "rician", by GNU Radio's model with K = 10, or "rayleigh".
        dc: the level of each receiver's DC offset.
        lo_leakage: the level of each transmitter's carrier, whatever it sends.
        image_rejection: of each radio's IQ imbalance, in dB.
        bits: of each converter.
        compression: the input level at which each transmitter's amplifier loses 1 dB.
        phase_walk: each oscillator's random-walk phase noise, in dBc/Hz at 1 kHz.
        tone, tone_frequency: the level of a tone on the air, and its Hz from ``frequency``: a list
            for several tones, or None for 0.123 of the sample rate.
        burst, burst_length, burst_period: the level of bursts of white noise, and their seconds.
        gain_step, gain_step_period: each receiver's gain changes by so many dB, to and fro, each
            time that so many seconds have passed.
        tx_buffer: the seconds of samples that wait between each transmitter and the air.
        h12: the gain from S1 to D2, like h11; None for a true Z.
        topology: "z"; "uplink", with no D2 and no h22; or "downlink", with one input, whose gains
            are h11 to D1 and h22 to D2.
    """

    def __init__(
        self,
        h11: Any = 1,
        h21: Any = 0.5,
        h22: Any = 1,
        noise_power: Any = 1e-4,
        clock: str = "shared",
        ppm: Any = (0, 0, 12, -17),
        delays: Any = (0, 2.5),
        frequency: float = 915e6,
        sample_rate: float = 1e6,
        drift: Any = 0.01,
        phase_noise: Any = 0.15,
        doppler: float = 0,
        seed: int = 0,
        *,
        fading: str = "rician",
        dc: float | None = None,
        lo_leakage: float | None = None,
        image_rejection: Any = None,
        bits: Any = 12,
        compression: float | None = None,
        phase_walk: Any = None,
        tone: float | None = None,
        tone_frequency: Any = None,
        burst: float | None = None,
        burst_length: float = 1e-3,
        burst_period: float = 20e-3,
        gain_step: float = 0,
        gain_step_period: float = 0.1,
        tx_buffer: float = 0,
        h12: Any = None,
        topology: str = "z",
    ) -> None:
        self._links = dict(_LINKS[arguments.choice("topology", topology, _LINKS)])
        if h12 is None:
            self._links.pop("h12", None)
        elif topology != "z":
            raise ValueError(f"h12 is the leak of a Z-channel, and means nothing in the {topology}")
        self._taps = {"h12": _taps("h12", h12)} | _all_taps(h11, h21, h22)
        self._noise = arguments.noise_powers(noise_power, allow_zero=True)
        shared = arguments.choice("clock", clock, CLOCKS) == "shared"
        errors, lags = _each("ppm", ppm, 4, -1000, 1000), _each("delays", delays, 2, 0, 1e8)
        rate = arguments.real("sample_rate", sample_rate, 1e3, 1e9)
        carrier = arguments.real("frequency", frequency, 0, 1e11) / rate
        drifts = [arguments.real("drift", each, 0, 10) for each in by_side("drift", drift)]
        jitters = [
            arguments.real("phase_noise", each, 0, 10)
            for each in by_side("phase_noise", phase_noise)
        ]
        walks = [walk_step(each, rate) for each in by_side("phase_walk", phase_walk)]
        doppler = arguments.real("doppler", doppler, 0, 1e3) / rate
        if arguments.choice("fading", fading, FADINGS) == "rayleigh" and not doppler:
            raise ValueError("doppler must be above 0 for Rayleigh fading")
        depth = buffer_depth(tx_buffer, rate)
        self._flaws = Flaws(
            rate,
            dc,
            lo_leakage,
            image_rejection,
            bits,
            compression,
            tone,
            tone_frequency,
            burst,
            burst_length,
            burst_period,
            gain_step,
            gain_step_period,
        )
        seed = arguments.integer("seed", seed, 0, 2**63 - 1)
        # The flaws draw apart, so that a seed keeps its channel and noise with any of them.
        rng, apart = np.random.default_rng(seed), np.random.default_rng([seed, 2])
        flawed = [self._flaws.of_transmitter(apart) for _ in range(2)]
        flawed += [self._flaws.of_receiver(apart) for _ in range(2)]
        inputs, outputs = (1 + max(ends) for ends in zip(*self._links.values(), strict=True))
        signatures = (gr.io_signature(n, n, gr.sizeof_gr_complex) for n in (inputs, outputs))
        super().__init__("zcnoma_emulated_air", *signatures)

        seeds, self._radios = rng.integers(2**63, size=(2, 4)).tolist(), []
        for index, lag in enumerate([*lags, 0, 0]):
            own, side = 0 if shared and index < 2 else index, index // 2
            wander = drifts[side] * 1e-6 / max(rate, 1e5), np.radians(jitters[side]), walks[side]
            oscillator = carrier, errors[own] * 1e-6, *wander, lag, seeds[0][own]
            self._radios.append(
                _native.emulated_radio(index < 2, *oscillator, flawed[index], seeds[1][index])
            )
        turns = np.exp(2j * np.pi * np.append(rng.random(3), apart.random()))
        self._turns = dict(zip(_LINKS["z"], turns, strict=True))
        self._filters = {name: filter.fir_filter_ccc(1, [1]) for name in self._links}
        self._apply()

        arriving: list[list[Any]] = [[] for _ in range(outputs)]
        for name, (sender, receiver) in self._links.items():
            path = [self._radios[sender], self._filters[name]]
            if fading == "rayleigh":
                path.append(rayleigh_fader(doppler, rng))
            elif doppler:
                path.append(channels.fading_model(8, doppler, True, 10, rng.integers(1, 2**31)))
            self.connect(*path)
            arriving[receiver].append(path[-1])
        for port in range(inputs):
            queue = [_native.transmit_buffer(depth)] if depth else []
            self.connect((self, port), *queue, self._radios[port])
        for port, ends in enumerate(arriving):
            self.connect(added(self, ends), self._radios[2 + port], (self, port))
            # So that the output may stay open.
            self.connect(self._radios[2 + port], blocks.null_sink(gr.sizeof_gr_complex))

    def set_gains(self, h11: Any, h21: Any, h22: Any) -> None:
        self._taps |= _all_taps(h11, h21, h22)
        self._apply()

    def set_noise_power(self, noise_power: Any) -> None:
        self._noise = arguments.noise_powers(noise_power, allow_zero=True)
        self._apply()

    def interrupt(self, node: str, samples: int) -> None:
        """ "s1" or "s2" underflows for so many samples; "d1" or "d2" loses them."""
        radio = self._radios[NODES.index(arguments.choice("node", node, NODES))]
        radio.interrupt(arguments.integer("samples", samples, 0, 10**9))

    def _apply(self) -> None:
        power = np.array(self._noise) + 1e-12
        for name, (_, receiver) in self._links.items():
            self._filters[name].set_taps((self._taps[name] * self._turns[name]).tolist())
            power[receiver] += np.sum(np.abs(self._taps[name]) ** 2)
        for radio, noise, total in zip(self._radios[2:], self._noise, power, strict=True):
            radio.set_levels(noise * _NOISE_PER_SAMPLE, self._flaws.full_scale(total))


class feedback_delay(PythonBlock):
    """Delays messages from ``in`` to ``out`` and loses some, like a slow network.

    The stream input is only the clock, so the delay is in signal time at any speed of emulation.

    Args:
        delay: in samples.
        loss: the chance that a message is lost.
    """

    def __init__(self, delay: float = 0, loss: float = 0, seed: int = 0) -> None:
        super().__init__("zcnoma_feedback_delay", in_sig=[np.complex64])
        self.set_delay(delay)
        self.set_loss(loss)
        self._random = np.random.default_rng(arguments.integer("seed", seed, 0, 2**64 - 1))
        self._now, self._waiting = 0, deque[tuple[float, Any]](maxlen=4096)
        self._listen("in", self._on_message)
        self._deliver = self._outlet("out")

    def set_delay(self, delay: float) -> None:
        self._delay = arguments.real("delay", delay, 0, 1e7)

    def set_loss(self, loss: float) -> None:
        self._loss = arguments.real("loss", loss, 0, 1)

    def _on_message(self, message: Any) -> None:
        if self._random.random() >= self._loss:
            self._waiting.append((self._now + self._delay, message))

    def general_work(self, inputs: list[np.ndarray], _: Any) -> int:
        self._now += len(inputs[0])
        while self._waiting and self._waiting[0][0] <= self._now:
            self._deliver(self._waiting.popleft()[1])
        self.consume_each(len(inputs[0]))
        return 0
