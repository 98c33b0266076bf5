# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and the receivers: C++ blocks behind Python's argument checks."""

from dataclasses import asdict, dataclass
from typing import Any

import pmt

from .. import _native, arguments
from ..settings.link import FEC, MOST_THREADS, Transmission, checked_code_rate, checked_order


@dataclass(frozen=True, kw_only=True)
class Sending(Transmission):
    """How one user transmits: the arguments of `transmitter`."""

    qam: int | str = 16
    backoff_db: float = _native.BACKOFF_DB
    downlink: bool = False

    @classmethod
    def within(cls, link: Transmission, **own: Any) -> "Sending":
        given: dict[str, Any] = {name: getattr(link, name) for name in cls.declared()}
        given["harq"] = link.harq is not False
        return cls(**given | own)

    def checked(self, user: int) -> _native.TransmitterSettings:
        user = arguments.integer("user", user, 1, 2)
        order = checked_order(f"qam{user}", self.qam, self.fec)
        value = {
            name: s.kind.check(name, getattr(self, name)) for name, s in self.declared().items()
        }
        return _native.TransmitterSettings(
            user=user,
            qam=0 if order == "auto" else int(order),
            fec=FEC.index(value.pop("fec")),
            code_rate=checked_code_rate("code_rate", value.pop("code_rate"), self.fec),
            tdma=value.pop("scheme") == "tdma",
            backoff_db=arguments.real("backoff_db", self.backoff_db, 0, 100),
            downlink=arguments.flag("downlink", self.downlink),
            **value,
        )

    def transmitter(self, user: int) -> "transmitter":
        return transmitter(user, **asdict(self))


class transmitter(_native.transmitter):
    """S1 or S2: packets in, a continuous stream of OFDM frames out.

    Message inputs: ``packets`` (PDUs of up to ``max_packet()`` bytes) and ``commands`` (from
    `link_design`). Packets wait, up to 1024 of them, until a command allows the payload.
    Message outputs: ``status`` (a dictionary per frame) and ``symbols`` (each payload as sent).

    Args:
        user: 1 or 2.
        qam: 2, 4, 8, ... 256; or, with "ldpc", "auto" to let the link pick order and code rate.
        fec: "none", "conv" for the convolutional code of rate 1/2, or "ldpc" for the 5G code.
        scheme: "noma", or "tdma" to keep to this user's part of each frame.
        backoff_db: the rms at full power, below the DAC's full scale of 1.
        code_rate: of the LDPC code, from 1/5 to 11/12; rounded to a multiple of 1/240.
        reliable: whether to send each packet again until its receivers have it. They then deliver
            each once, and in order.
        downlink: whether the samples are added to the other user's, for one radio to send. The two
            then share one power limit.
        harq: whether a reliable user whose order is "auto" sends further parity of a failed block,
            and not the whole packet again. It takes effect if the other user does so too.
    """

    def __init__(
        self,
        user: int,
        qam: int | str = 16,
        fec: str = "none",
        scheme: str = "noma",
        backoff_db: float = _native.BACKOFF_DB,
        code_rate: float = 0.5,
        reliable: bool = False,
        downlink: bool = False,
        harq: bool = True,
    ) -> None:
        sending = Sending(
            qam=qam,
            fec=fec,
            scheme=scheme,
            backoff_db=backoff_db,
            code_rate=code_rate,
            reliable=reliable,
            downlink=downlink,
            harq=harq,
        )
        super().__init__(sending.checked(user))


class _Receiver(_native.receiver):
    def __init__(self, node: int, threads: int, radio_rate: float) -> None:
        super().__init__(
            node,
            arguments.integer("threads", threads, 0, MOST_THREADS),
            arguments.real("radio_rate", radio_rate, 0, 1e12),
        )

    def status(self, user: int = 2) -> dict[str, Any]:
        """The last ``status`` message of a user's stream."""
        return pmt.to_python(super().status(arguments.integer("user", user, 1, 2)))


class d1_receiver(_Receiver):
    """Samples in, both users' packets out. The frames tell it all it needs.

    Message outputs: ``s1`` and ``s2`` (packets that passed their CRC), ``reports`` (for
    `link_design`), ``status``, ``constellation``, ``cancelled`` (what is left of it once one
    LDPC user is taken away) and ``symbols`` (hard decisions).

    Args:
        threads: how many share the work on each frame. The results do not depend on it. 0 takes
            one for each core, up to four.
        radio_rate: the sample rate in Hz, if a radio feeds this block. While the host cannot keep
            up with it, the LDPC decoders give up sooner, and ``hurried`` rises in the status.
            Leave it at 0 for a file or the emulator, which can wait.
    """

    def __init__(self, threads: int = 0, radio_rate: float = 0) -> None:
        super().__init__(1, threads, radio_rate)


class d2_receiver(_Receiver):
    """Samples in, S2's packets out. It has the message outputs of `d1_receiver` but ``s1``.

    Its arguments are those of `d1_receiver`, but 0 ``threads`` takes half as many.
    """

    def __init__(self, threads: int = 0, radio_rate: float = 0) -> None:
        super().__init__(2, threads, radio_rate)


def field(message: Any, key: str, default: Any = None) -> Any:
    """One entry of a status message, which must be there unless it has a default."""
    value = pmt.PMT_NIL
    if pmt.is_pair(message) and pmt.is_pair(pmt.car(message)) and pmt.is_dict(message):
        try:
            value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
        except (ValueError, RuntimeError):
            value = pmt.PMT_NIL
    if pmt.is_null(value):
        if default is not None:
            return default
        raise ValueError(f"the message must be a dictionary with {key}")
    return pmt.to_python(value)
