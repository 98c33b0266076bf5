# SPDX-License-Identifier: GPL-3.0-or-later
"""Four emulated radios and the air between them."""

from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from ..link.wiring import added
from ..settings.air import AirSettings
from ..settings.declaration import named_as_keywords
from .model import AirModel, Scene
from .trace import read_trace


def connect_air(top: Any, model: AirModel, inputs: list[Any]) -> list[Any]:
    """Puts the model's parts behind the transmitters' samples. Returns the receivers' blocks."""
    senders = [radio.block() for radio in model.transmitters]
    receivers = [radio.block() for radio in model.receivers]
    for source, sender in zip(inputs, senders, strict=True):
        queue = [_native.transmit_buffer(model.buffer_depth)] if model.buffer_depth else []
        top.connect(source, *queue, sender)
    arriving: list[list[Any]] = [[] for _ in receivers]
    for name, (start, end) in model.links.items():
        arriving[end].append(model.paths[name].block())
        top.connect(senders[start], arriving[end][-1])
    for paths, receiver in zip(arriving, receivers, strict=True):
        top.connect(added(top, paths), receiver)
    return receivers


class emulated_air(gr.hier_block2):
    """S1's and S2's samples in, D1's and D2's out, through four imperfect radios.

    Each radio has a converter, and an oscillator that drives both its carrier and its sample clock.
    Every link also gets a random phase.

    Levels are in dB against a user's full power through a gain of 1, and None leaves one out.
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
        fading: "rician" or "rayleigh", by Clarke's model.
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
        k_factor: of Rician fading: the line of sight's power over the rest, as a ratio.
        trace: a CSV of gains over time, or a log with gains. It replaces h11, h21 and h22, but a
            link that is None stays silent. At its end it turns round, and plays backwards.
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
        k_factor: float = 10,
        trace: str | Path | None = None,
    ) -> None:
        given = locals() | {"trace": trace or None}  # GRC's empty field stands for no trace.
        with named_as_keywords():
            air = AirSettings.of(**{name: given[name] for name in AirSettings.declared()})
        self._traced = air.trace is not None
        scene = Scene(
            *self._gains(h11, h21, h22), h12, noise_power, clock, ppm, delays, seed, topology
        )
        self._model = model = AirModel(air, scene, read_trace(air.trace) if air.trace else None)
        ports = len(model.transmitters), len(model.receivers)
        super().__init__(
            "zcnoma_emulated_air", *(gr.io_signature(n, n, gr.sizeof_gr_complex) for n in ports)
        )
        inputs = [(self, port) for port in range(ports[0])]
        for port, receiver in enumerate(connect_air(self, model, inputs)):
            self.connect(receiver, (self, port))
            self.connect(
                receiver, blocks.null_sink(gr.sizeof_gr_complex)
            )  # so the output may stay open

    def set_gains(self, h11: Any, h21: Any, h22: Any) -> None:
        self._model.set_gains(*self._gains(h11, h21, h22))

    def set_noise_power(self, noise_power: Any) -> None:
        self._model.set_noise_power(noise_power)

    def interrupt(self, node: str, samples: int) -> None:
        """ "s1" or "s2" underflows for so many samples; "d1" or "d2" loses them."""
        self._model.interrupt(node, samples)

    def _gains(self, h11: Any, h21: Any, h22: Any) -> tuple[Any, Any, Any]:
        one, two, three = (1 if self._traced and h is not None else h for h in (h11, h21, h22))
        return one, two, three
