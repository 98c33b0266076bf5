# SPDX-License-Identifier: GPL-3.0-or-later
"""All the settings of one emulated run of the packet link."""

from dataclasses import dataclass, replace
from typing import Any

from .. import notation
from ..scaling.rule import Rule
from .air import AirSettings
from .declaration import Kind, Settings, flag_of, number, setting, whole
from .design import GAIN, DesignSettings, checked_snr
from .link import (
    Coordination,
    Transmission,
    check_scheme,
    checked_code_rate,
    checked_criterion,
    checked_harq,
    checked_order,
    checked_powers,
    default_fec,
)
from .profiles import PROFILES, air_settings, radios_named

#: Without a preset, an oscillator's error is drawn within this many ppm.
DRAWN_PPM = 20

_PPM = number(notation.ppm, -1000, 1000, "PPM")
_DELAY = number(notation.in_unit("samples"), -1e7, 1e7, "SAMPLES")
_DRAWN = f"(default: drawn from the seed, within {DRAWN_PPM} or as --radio says)"
_DELAY_HELP = "delay (default: drawn, within 4 samples; with --clock free, within a frame)"

#: Settings that mean nothing without another.
_DETAIL_OF = {
    "tone_frequency": "tone",
    "burst_length": "burst",
    "burst_period": "burst",
    "gain_step_period": "gain_step",
}


def _radio(name: str, text: Any) -> str:
    radios_named(name, str(text))
    return text


@dataclass(frozen=True, kw_only=True)
class Bench(Settings):
    """What a run draws from its seed unless it is told, and the feedback between its nodes."""

    snr: float = setting(40.0, Kind(notation.decibels, checked_snr, "DB"), "-10 log10(noise power)")
    h12: complex | None = setting(None, GAIN, "what leaks from S1 to D2 (default: nothing)")
    multipath: int = setting(
        1,
        replace(whole(1, 6), metavar="PATHS", bare="3"),
        "spread each link over this many random paths, two samples and 3 dB apart",
    )
    radio: str | None = setting(
        None,
        Kind(lambda _, text: text, _radio, "PROFILE", has_commas=True),
        f"a preset of impairments, which their own flags override: {', '.join(PROFILES)}, or a "
        "pair as hackrf,rtlsdr. Alone, rtlsdr means that pair",
    )
    ppm1: float | None = setting(None, _PPM, f"S1's CFO with --clock free, else D1's {_DRAWN}")
    ppm2: float | None = setting(None, _PPM, f"S2's CFO with --clock free, else D2's {_DRAWN}")
    rx_ppm: tuple[float, float] | None = setting(
        None, _PPM.several(2, 2, "two numbers, for D1 and D2"), f"the CFOs of D1 and D2 {_DRAWN}"
    )
    delay1: float | None = setting(None, _DELAY, f"S1's {_DELAY_HELP}")
    delay2: float | None = setting(None, _DELAY, f"S2's {_DELAY_HELP}")
    feedback_delay: float = setting(
        0.02, number(notation.seconds, 0, 5, "SECONDS"), "from the receivers to the transmitters"
    )
    feedback_loss: float = setting(
        0.0,
        number(notation.fraction, 0, 1, "FRACTION"),
        "of the reports, and again of the commands",
    )
    frames: int | None = setting(
        None,
        whole(1, 10**9),
        "frames of random packets to measure (default 100, or as long as a longer --trace)",
    )


@dataclass(frozen=True, kw_only=True)
class RunSettings(AirSettings, Bench, Coordination, Transmission, DesignSettings):
    @classmethod
    def _completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("radio"):
            rate = given.get("sample_rate", cls.sample_rate)
            given = air_settings(*radios_named("--radio", given["radio"]), rate) | given
        if not given.get("fec"):
            own = (given.get(name) for name in ("qam1", "qam2"))
            orders = (given.get("qam") if order is None else order for order in own)
            given = given | {"fec": default_fec(orders)}
        return super()._completed(given)

    def order(self, user: int) -> int | str:
        name = f"qam{user}"
        order = self.orders(256 if self.scheme == "tdma" else 16)[name]
        return checked_order(name, order, self.fec)

    def uses_harq(self) -> bool:
        return checked_harq(self.harq, self.reliable, map(self.order, (1, 2)))

    def criterion_in_use(self) -> str | Rule:
        return checked_criterion(self.powers().criterion or "auto", self.clock, self.fec)

    def _check(self) -> None:
        super()._check()
        if self.power != "average":
            raise ValueError("--power must be average in the packet link: OFDM has no peak limit")
        adaptive = [self.order(user) == "auto" for user in (1, 2)]
        if any(adaptive) and self.criterion in ("maxmin", "anyphase", "ber"):
            raise ValueError(f"--criterion {self.criterion} needs fixed orders; auto aims for rate")
        if self.weight != 1 and not all(adaptive):
            raise ValueError("--weight needs --qam auto")
        if (powers := self.powers()).criterion == "manual":
            checked_powers(powers.p1, powers.p2, self.topology, self.scheme)
        check_scheme(self.criterion, self.scheme)
        self.uses_harq()
        self._check_topology()
        self.criterion_in_use()
        checked_code_rate("--code-rate", self.code_rate, self.fec)
        defaults = AirSettings()
        for detail, main in _DETAIL_OF.items():
            changed = [getattr(self, name) != getattr(defaults, name) for name in (detail, main)]
            if changed == [True, False]:
                raise ValueError(f"{flag_of(detail)} needs {flag_of(main)}")

    def _check_topology(self) -> None:
        if self.h12 is not None and self.topology != "z":
            raise ValueError(f"--h12 is the leak of a Z-channel; the {self.topology} has none")
        if self.topology == "downlink" and self.clock == "free":
            raise ValueError("--clock free makes no sense in a downlink, which has one transmitter")
        if self.topology == "downlink" and self.delay2 is not None:
            raise ValueError("--delay2 makes no sense in a downlink, which has one transmitter")
