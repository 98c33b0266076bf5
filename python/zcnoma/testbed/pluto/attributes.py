# SPDX-License-Identifier: GPL-3.0-or-later
"""The names that the Pluto's Linux drivers give to its settings."""

from dataclasses import dataclass

from ..libiio import Attribute

#: The AD936x transceiver.
PHY = "ad9361-phy"
#: The register of each stream's FPGA core that notes a gap. Writing a 1 clears that bit.
STATUS_REGISTER = 0x80000088


@dataclass(frozen=True)
class Side:
    """The transmitter or the receiver."""

    stream: str  #: the FPGA core that carries the samples
    gap_bit: int  #: of the status register: an underflow, or an overflow
    connector: str  #: the one port of the transceiver that is wired
    widest_filter: float  #: Hz
    gain: Attribute
    port: Attribute
    bandwidth: Attribute
    frequency: Attribute
    lo_off: Attribute
    rate: Attribute  #: of the stream, after the FPGA's own resampling by 8, if that is on


def _side(way: str, lo: str, lo_name: str, stream: str, bit: int, port: str, widest: float) -> Side:
    return Side(
        stream,
        bit,
        port,
        widest,
        Attribute(PHY, "voltage0", "hardwaregain", f"{way}_voltage0_hardwaregain"),
        Attribute(PHY, "voltage0", "rf_port_select", f"{way}_voltage0_rf_port_select"),
        Attribute(PHY, "voltage0", "rf_bandwidth", f"{way}_voltage_rf_bandwidth"),
        Attribute(PHY, lo, "frequency", f"out_{lo}_{lo_name}_frequency"),
        Attribute(PHY, lo, "powerdown", f"out_{lo}_{lo_name}_powerdown"),
        Attribute(stream, "voltage0", "sampling_frequency", f"{way}_voltage_sampling_frequency"),
    )


TX = _side("out", "altvoltage1", "TX_LO", "cf-ad9361-dds-core-lpc", 1, "A", 40e6)
RX = _side("in", "altvoltage0", "RX_LO", "cf-ad9361-lpc", 4, "A_BALANCED", 56e6)
GAIN_MODE = Attribute(PHY, "voltage0", "gain_control_mode", "in_voltage0_gain_control_mode")
#: The receiver's own removal of DC and of the image.
TRACKING = [
    Attribute(PHY, "voltage0", f"{name}_tracking_en", f"in_voltage_{name}_tracking_en")
    for name in ("rf_dc_offset", "bb_dc_offset", "quadrature")
]


def choices(attribute: Attribute) -> Attribute:
    """The attribute that lists what this one takes."""
    return attribute._replace(
        name=f"{attribute.name}_available", filename=f"{attribute.filename}_available"
    )
