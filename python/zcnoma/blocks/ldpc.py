# SPDX-License-Identifier: GPL-3.0-or-later
"""The 5G LDPC code, as coder objects for the blocks of GNU Radio's FEC API."""

from .. import _native, arguments


def _sizes(k: int, n: int) -> tuple[int, int]:
    """As C++ integers. Which of them make a code is checked there."""
    return arguments.integer("k", k, 1, 2**24), arguments.integer("n", n, 1, 2**24)


class ldpc_encoder(_native.ldpc_encoder):
    """k bits in, n bits out, one to a byte: ``fec.encoder(zcnoma.ldpc_encoder(k, n), 1, 1)``.

    The code is that of 3GPP TS 38.212 for one code block, in redundancy version 0, without CRC
    or interleaver.

    Args:
        k: 12 to 8448; at most 3840 at rates up to 1/4.
        n: such that the rate k/n is from 1/5 to 11/12.
    """

    def __init__(self, k: int, n: int) -> None:
        super().__init__(*_sizes(k, n))


class ldpc_decoder(_native.ldpc_decoder):
    """n LLRs in, ln P(1)/P(0); k bits out: ``fec.decoder(zcnoma.ldpc_decoder(k, n), 4, 1)``.

    NaN counts as 0. A block too weak to be decoded as true LLRs, such as one of +-1, is scaled
    up. A block that fails gives the best guess.

    Args:
        k, n: as for `ldpc_encoder`.
        iterations: the most for one block. It stops early on success, and when it stalls.
    """

    def __init__(self, k: int, n: int, iterations: int = 40) -> None:
        super().__init__(*_sizes(k, n), arguments.integer("iterations", iterations, 1, 1000))
