# SPDX-License-Identifier: GPL-3.0-or-later
"""What one emulated run is made of, once its seed has drawn what the settings leave open."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..control.coordinator import Designing
from ..link.nodes import Sending
from ..scaling.rule import Amplified, Rule
from ..settings.design import noise_power
from ..settings.profiles import radios_named
from ..settings.run import DRAWN_PPM, RunSettings
from ..streams import SENDER
from .model import AirModel, Scene
from .trace import Trace, read_trace

_DEFAULT_FRAMES = 100
#: The largest delay that is drawn, in samples: free transmitters start anywhere in a frame.
_DRAWN_DELAY = {"shared": 4, "free": 18_000}
#: The link that carries each stream.
LINK_OF = dict(zip(SENDER, ("h11", "h21", "h22"), strict=True))


@dataclass(frozen=True)
class Setup:
    settings: RunSettings
    scene: Scene
    trace: Trace | None = None

    @classmethod
    def of(cls, settings: RunSettings, trace: Trace | None = None) -> "Setup":
        """``trace`` saves reading the settings' trace again."""
        if settings.trace:
            trace = trace or read_trace(settings.trace)
            trace.require([name for name, h in settings.gains().items() if h is not None])
        rng = np.random.default_rng([settings.seed, 1])
        ppm, delays = _oscillators(settings, rng)
        scene = Scene(
            **_taps(settings, rng),
            noise_power=noise_power(settings.snr),
            clock=settings.clock,
            ppm=ppm,
            delays=delays,
            seed=settings.seed,
            topology=settings.topology,
        )
        return cls(settings, scene, trace)

    @property
    def frame_time(self) -> float:
        return _native.FRAME_LENGTH / self.settings.sample_rate

    @property
    def frames(self) -> int:
        """Of random packets."""
        traced = math.ceil(self.trace.duration / self.frame_time) if self.trace else 0
        return self.settings.frames or max(_DEFAULT_FRAMES, traced)

    @property
    def latency(self) -> float:
        """The frames that the feedback and the transmitters' buffers add to a round trip."""
        return (self.settings.feedback_delay + self.settings.tx_buffer) / self.frame_time

    def streams(self) -> list[str]:
        streams = self.settings.layout.streams
        return [name for name in streams if getattr(self.scene, LINK_OF[name]) is not None]

    def receivers(self) -> tuple[str, ...]:
        return ("d1",) if self.settings.topology == "uplink" else ("d1", "d2")

    def sending(self, user: int) -> Sending:
        s = self.settings
        return Sending.within(s, qam=s.order(user), downlink=s.topology == "downlink")

    def designing(self) -> Designing:
        s, (p1, p2) = self.settings, _digital_powers(self.settings)
        own = {name: getattr(s, name) for name in Designing.declared()}
        criterion, full = s.criterion_in_use(), s.powers()
        if isinstance(criterion, Rule):
            criterion = Amplified(criterion.function, criterion.name, (full.p1, full.p2))
        return Designing(**own, criterion=criterion, p1=p1, p2=p2, topology=s.topology)

    def air(self) -> AirModel:
        return AirModel(self.settings, self.scene, self.trace)


def _digital_powers(settings: RunSettings) -> tuple[float, float]:
    """Up to its full power a transmitter scales its samples. The rest is an amplifier's work."""
    given = settings.powers()
    return (min(given.p1, 1), min(given.p2, 1)) if given.criterion == "manual" else (1, 1)


def _oscillators(s: RunSettings, rng: np.random.Generator) -> tuple[list[float], list[float]]:
    """The four radios' errors in ppm, and the transmitters' delays."""
    sides = (
        [radio.ppm for radio in radios_named("--radio", s.radio)] if s.radio else [DRAWN_PPM] * 2
    )
    largest, free = np.repeat(sides, 2), s.clock == "free"
    ppm = rng.uniform(-largest, largest, 4) * [free, free, 1, 1]
    delays = rng.uniform(0, _DRAWN_DELAY[s.clock], 2)
    if s.rx_ppm:
        ppm[2:] = s.rx_ppm
    for k, error in enumerate([s.ppm1, s.ppm2]):
        if error is not None:
            ppm[k if free else 2 + k] = error
    if (s.delay1, s.delay2) != (None, None):
        delays = np.array([s.delay1 or 0.0, s.delay2 or 0.0])
    return ppm.tolist(), (delays - min(delays.min(), 0)).tolist()


def _taps(s: RunSettings, rng: np.random.Generator) -> dict[str, np.ndarray | None]:
    gains = {n: 1 if s.trace and h is not None else h for n, h in s.gains().items()} | {
        "h12": s.h12
    }
    powers = s.powers()
    amplifiers = np.divide([powers.p1, powers.p2], _digital_powers(s))
    found = {}
    for name, gain in gains.items():
        taps = np.zeros(2 * s.multipath - 1, complex)
        taps[::2] = np.exp(2j * np.pi * rng.random(s.multipath)) * 0.5 ** (
            np.arange(s.multipath) / 2
        )
        size = math.sqrt(amplifiers[int(name[1]) - 1]) / np.linalg.norm(taps)
        found[name] = None if gain is None else gain * size * taps
    return found
