# SPDX-License-Identifier: GPL-3.0-or-later
# Generated from the bindings by .ci/stub; do not edit.
from __future__ import annotations

import typing

import gnuradio.fec.fec_python
import gnuradio.gr.gr_python
import numpy
import pmt.pmt_python

__all__: list[str] = [
    "Acknowledgement",
    "Allotment",
    "BACKOFF_DB",
    "COLUMNS",
    "COUNTER_VALUES",
    "Command",
    "Csi",
    "DATA_CARRIERS",
    "Designs",
    "DriverNotes",
    "FFT_SIZE",
    "FRAME_LENGTH",
    "FRAME_VERSION",
    "LDPC_THRESHOLDS",
    "LOWEST_RATE",
    "LlrMethod",
    "Mcs",
    "Measurement",
    "PACKET_OVERHEAD",
    "PAYLOAD_ROWS",
    "Path",
    "Planner",
    "RATE_UNIT",
    "Radio",
    "RadioFlaws",
    "ReceiveChain",
    "Received",
    "Report",
    "STEP_LENGTH",
    "Schedule",
    "SteppedAir",
    "SumDistance",
    "TransmitChain",
    "TransmitterSettings",
    "demapper",
    "detect_points",
    "joint_decoder",
    "joint_demapper",
    "ldpc_decoder",
    "ldpc_encoder",
    "make_pdu",
    "mapper",
    "notes_on",
    "pdu_bytes",
    "point_llrs",
    "radio_gauge",
    "receiver",
    "repeat_seeds",
    "simd_path",
    "simd_paths",
    "soft_demapper",
    "soft_joint_demapper",
    "transmit_buffer",
    "transmitter",
    "use_count",
    "z_channel",
]

class Designs:
    def __init__(
        self,
        arg0: typing.Sequence[int],
        arg1: typing.Sequence[typing.Sequence[int]],
        arg2: numpy.ndarray,
        arg3: numpy.ndarray,
        arg4: numpy.ndarray,
        arg5: bool,
        arg6: typing.Sequence[list[complex]],
    ) -> None: ...

class Schedule:
    def __init__(self, arg0: Designs) -> None: ...

class Planner:
    def __init__(self, arg0: Designs) -> None: ...
    def plan(self, arg0: Designs) -> pmt.pmt_python.pmt_base: ...
    def release(self, arg0: int | None) -> None: ...
    def shared(self) -> Schedule: ...
    def start(self, arg0: gnuradio.gr.gr_python.basic_block) -> None: ...
    def stop(self) -> None: ...

class Csi:
    def __init__(self, arg0: pmt.pmt_python.pmt_base) -> None: ...
    @property
    def gains(self) -> list[list[complex]]: ...
    @property
    def starts(self) -> list[int]: ...
    @property
    def until(self) -> int | None: ...

class mapper(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, arg0: Schedule, arg1: int) -> None: ...
    def set_design(self, arg0: Schedule) -> None: ...

class joint_demapper(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, arg0: Schedule, arg1: complex | None, arg2: complex | None) -> None: ...
    def set_design(self, arg0: Schedule) -> None: ...
    def set_h11(self, arg0: complex | None) -> None: ...
    def set_h21(self, arg0: complex | None) -> None: ...

class demapper(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, arg0: Schedule, arg1: complex | None) -> None: ...
    def set_design(self, arg0: Schedule) -> None: ...
    def set_h22(self, arg0: complex | None) -> None: ...

class LlrMethod:
    """
    Members:

      maxlog

      exact
    """

    __members__: typing.ClassVar[dict[str, LlrMethod]]
    exact: typing.ClassVar[LlrMethod]
    maxlog: typing.ClassVar[LlrMethod]
    def __eq__(self, other: typing.Any) -> bool: ...
    def __getstate__(self) -> int: ...
    def __hash__(self) -> int: ...
    def __index__(self) -> int: ...
    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    def __ne__(self, other: typing.Any) -> bool: ...
    def __repr__(self) -> str: ...
    def __setstate__(self, state: int) -> None: ...
    def __str__(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class soft_joint_demapper(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        arg0: Schedule,
        arg1: float,
        arg2: complex | None,
        arg3: complex | None,
        arg4: LlrMethod,
    ) -> None: ...
    def set_design(self, arg0: Schedule) -> None: ...
    def set_h11(self, arg0: complex | None) -> None: ...
    def set_h21(self, arg0: complex | None) -> None: ...
    def set_method(self, arg0: LlrMethod) -> None: ...
    def set_noise_power(self, arg0: float) -> None: ...

class soft_demapper(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self, arg0: Schedule, arg1: float, arg2: complex | None, arg3: LlrMethod
    ) -> None: ...
    def set_design(self, arg0: Schedule) -> None: ...
    def set_h22(self, arg0: complex | None) -> None: ...
    def set_method(self, arg0: LlrMethod) -> None: ...
    def set_noise_power(self, arg0: float) -> None: ...

class joint_decoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        arg0: Schedule,
        arg1: float,
        arg2: typing.Sequence[int],
        arg3: typing.Sequence[int],
        arg4: complex | None,
        arg5: complex | None,
    ) -> None: ...
    def set_design(self, arg0: Schedule) -> None: ...
    def set_h11(self, arg0: complex | None) -> None: ...
    def set_h21(self, arg0: complex | None) -> None: ...
    def set_noise_power(self, arg0: float) -> None: ...

class z_channel(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(
        self,
        arg0: complex | None,
        arg1: complex | None,
        arg2: complex | None,
        arg3: typing.Sequence[float],
        arg4: int,
        arg5: int,
        arg6: typing.Sequence[float],
    ) -> None: ...
    def set_gains(
        self, arg0: complex | None, arg1: complex | None, arg2: complex | None
    ) -> None: ...
    def set_noise_power(self, arg0: typing.Sequence[float]) -> None: ...
    def set_variances(self, arg0: typing.Sequence[float]) -> None: ...

class SumDistance:
    def __init__(self, a: numpy.ndarray, b: numpy.ndarray) -> None: ...
    def at(self, z: complex, cap: float) -> float: ...
    def at_best_angle(self, ratio: float, cap: float, angles: int) -> tuple[float, float]: ...
    def at_worst_angle(self, ratio: float, cap: float) -> float: ...

class ldpc_encoder(gnuradio.fec.fec_python.generic_encoder):
    def __init__(self, arg0: int, arg1: int) -> None: ...

class ldpc_decoder(gnuradio.fec.fec_python.generic_decoder):
    def __init__(self, arg0: int, arg1: int, arg2: int) -> None: ...
    def get_iterations(self) -> float:
        """
        How many the last block took.
        """

class Acknowledgement:
    @property
    def information(self) -> float: ...
    @property
    def progress(self) -> int: ...

class Mcs:
    def __eq__(self, arg0: typing.Any) -> bool: ...
    def __init__(
        self, bits: int = 4, code: int = 120, skipped_rows: int = 0, rows: int = 100
    ) -> None: ...
    @property
    def bits(self) -> int: ...
    @property
    def code(self) -> int: ...
    @property
    def code_rate(self) -> float: ...
    @property
    def data_bits(self) -> float: ...
    @property
    def rows(self) -> int: ...
    @property
    def skipped_rows(self) -> int: ...

class Allotment:
    decoded_first: bool
    harq: bool
    mcs: Mcs
    scale: numpy.ndarray
    def __init__(self) -> None: ...

class Measurement:
    adaptive: bool
    arrival: float
    backlogged: bool
    bits: int
    blocks: int
    can_harq: bool
    code: int
    counter: int
    downlink: bool
    epoch: int
    failed_blocks: int
    frequency: float
    gains: numpy.ndarray
    noise: float
    received: Acknowledgement | None
    session: int
    tdma: bool
    def __init__(self) -> None: ...

class Report:
    receiver: int
    time: float
    users: list[Measurement | None]
    def __bytes__(self) -> bytes: ...
    @typing.overload
    def __init__(self) -> None: ...
    @typing.overload
    def __init__(self, arg0: bytes) -> None: ...

class Command:
    TIMING: typing.ClassVar[int] = 1
    TIMING_AND_CLOCK: typing.ClassVar[int] = 2
    counter: int
    detuning: float
    epoch: int
    heard: bool
    lateness: float
    leave_gaps: bool
    next: Allotment | None
    next_counter: int
    now: Allotment
    received: list[Acknowledgement | None]
    send: bool
    session: int
    steer: int
    user: int
    def __bytes__(self) -> bytes: ...
    @typing.overload
    def __init__(self) -> None: ...
    @typing.overload
    def __init__(self, arg0: bytes) -> None: ...
    def for_frame(self, arg0: int) -> Allotment: ...

class TransmitterSettings:
    def __init__(
        self,
        user: int,
        qam: int,
        fec: int,
        code_rate: float,
        tdma: bool,
        backoff_db: float,
        reliable: bool,
        downlink: bool,
        harq: bool,
    ) -> None: ...

class transmitter(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, arg0: TransmitterSettings) -> None: ...
    def frame_bytes(self) -> int: ...
    def max_packet(self) -> int: ...
    def nitems_written(self, which_output: int) -> int: ...
    def restart(self) -> None: ...
    def set_backoff_db(self, arg0: float) -> None: ...

class receiver(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, node: int, threads: int, radio_rate: float) -> None: ...
    def _confirm(self, arg0: int, arg1: int) -> None: ...
    def nitems_read(self, which_input: int) -> int: ...
    def status(self, arg0: int) -> pmt.pmt_python.pmt_base: ...

class TransmitChain:
    def __init__(self, settings: TransmitterSettings, seed: int) -> None: ...
    def next_frame(self) -> numpy.ndarray: ...
    def restart(self) -> None: ...
    def status(self) -> dict: ...
    def symbols(self) -> tuple[dict, bytes] | None: ...
    def take_command(self, data: bytes) -> None: ...
    def take_packet(self, data: bytes) -> None: ...

class Received:
    @property
    def packets(self) -> list[tuple[dict, bytes]]: ...
    @property
    def reports(self) -> list[bytes]: ...
    @property
    def statuses(self) -> list[dict]: ...
    @property
    def symbols(self) -> list[tuple[dict, bytes]]: ...

class ReceiveChain:
    def __init__(self, node: int, life: int, threads: int = 1) -> None: ...
    def note_load(self, load: float, samples: int) -> None: ...
    def process(self, samples: numpy.ndarray, symbols: bool = True) -> Received: ...
    def status(self, user: int) -> dict: ...

class RadioFlaws:
    bits: int
    burst_length: int
    burst_period: int
    burst_rms: float
    image: complex
    offset: complex
    saturation: float
    step_period: int
    stepped_gain: float
    def __init__(self) -> None: ...
    def add_tone(self, amplitude: complex, frequency: float) -> None: ...

class Radio:
    def __init__(
        self,
        transmits: bool,
        carrier: float,
        error: float,
        drift: float,
        phase_noise: float,
        phase_walk: float,
        delay: float,
        seed: int,
        flaws: RadioFlaws,
        noise_seed: int,
    ) -> None: ...
    def block(self) -> gnuradio.gr.gr_python.block: ...
    def interrupt(self, samples: int) -> None: ...
    def set_levels(self, noise_power: float, full_scale: float) -> None: ...

class Path:
    def __init__(
        self,
        rays: typing.Sequence[tuple[complex, float]],
        times: numpy.ndarray,
        taps: numpy.ndarray,
    ) -> None: ...
    def block(self) -> gnuradio.gr.gr_python.block: ...
    def response(self, time: float) -> numpy.ndarray: ...
    def set_taps(self, taps: numpy.ndarray) -> None: ...

class SteppedAir:
    def __init__(
        self,
        transmitters: typing.Sequence[Radio],
        receivers: typing.Sequence[Radio],
        links: typing.Sequence[tuple[int, int, Path]],
        depth: int,
    ) -> None: ...
    def feed(self, transmitter: int, samples: numpy.ndarray) -> None: ...
    def heard(self, receiver: int) -> numpy.ndarray: ...
    def is_hungry(self, transmitter: int) -> bool: ...
    def step(self) -> None: ...

class DriverNotes:
    @property
    def fatal(self) -> str: ...
    @property
    def warning(self) -> str: ...

class radio_gauge(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(
        self, radio: gnuradio.gr.gr_python.basic_block, limits: bool, tags_overflows: bool
    ) -> None: ...
    def running(self) -> bool: ...
    def samples(self) -> int: ...
    def underruns(self) -> int: ...

def detect_points(
    a: numpy.ndarray, b: numpy.ndarray, z: numpy.ndarray
) -> tuple[numpy.ndarray, numpy.ndarray]: ...
def make_pdu(arg0: bytes) -> pmt.pmt_python.pmt_base: ...
def notes_on(arg0: gnuradio.gr.gr_python.basic_block) -> DriverNotes: ...
def pdu_bytes(arg0: pmt.pmt_python.pmt_base) -> bytes: ...
def point_llrs(
    own: numpy.ndarray, other: numpy.ndarray, noise_power: float, z: numpy.ndarray
) -> numpy.ndarray: ...
def repeat_seeds(arg0: int) -> None: ...
def simd_path() -> str: ...
def simd_paths() -> list[str]: ...
def transmit_buffer(depth: int) -> gnuradio.gr.gr_python.block: ...
def use_count(arg0: gnuradio.gr.gr_python.basic_block) -> int: ...

BACKOFF_DB: float = 15.0
COLUMNS: int = 96
COUNTER_VALUES: int = 4096
DATA_CARRIERS: list = [
    -48,
    -47,
    -46,
    -45,
    -44,
    -43,
    -41,
    -40,
    -39,
    -38,
    -37,
    -36,
    -35,
    -34,
    -33,
    -32,
    -31,
    -29,
    -28,
    -27,
    -26,
    -25,
    -24,
    -23,
    -22,
    -21,
    -20,
    -19,
    -17,
    -16,
    -15,
    -14,
    -13,
    -12,
    -11,
    -10,
    -9,
    -8,
    -7,
    -5,
    -4,
    -3,
    -2,
    -1,
    1,
    2,
    3,
    4,
    5,
    7,
    8,
    9,
    10,
    11,
    12,
    13,
    14,
    15,
    16,
    17,
    19,
    20,
    21,
    22,
    23,
    24,
    25,
    26,
    27,
    28,
    29,
    31,
    32,
    33,
    34,
    35,
    36,
    37,
    38,
    39,
    40,
    41,
    43,
    44,
    45,
    46,
    47,
    48,
]
FFT_SIZE: int = 128
FRAME_LENGTH: int = 17920
FRAME_VERSION: int = 3
LDPC_THRESHOLDS: list = [
    [0.2, 0.229],
    [0.25, 0.288],
    [0.3333333333333333, 0.372],
    [0.5, 0.544],
    [0.6666666666666666, 0.711],
    [0.75, 0.789],
    [0.8333333333333334, 0.862],
    [0.9166666666666666, 0.942],
]
LOWEST_RATE: int = 48
PACKET_OVERHEAD: int = 10
PAYLOAD_ROWS: int = 100
RATE_UNIT: int = 240
STEP_LENGTH: int = 3584
