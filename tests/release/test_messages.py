# SPDX-License-Identifier: GPL-3.0-or-later
"""A message that holds just what a release asked for is still taken."""

import numpy as np
import pmt
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.blocks.farey_design import current_design

GAINS = np.ones(88, np.complex64)
HEARD = {"stream": "s1_d1", "snr_db": 20.0, "packets": 4, "lost": 0, "gains": GAINS}
SHOWN = {"locked": True, "reason": "", "qam": 16, "code_rate": 0.5, "rows": 100, "bytes": 9}
LOGGED = {"frames": 1, "frame": 7, "time": 0.0, "outcome": "good", "evm": 0.1, "scale": 1.0}
LOGGED |= {key: SHOWN[key] for key in ("qam", "code_rate", "rows")}
BACKLOG = {"max_packet": 4390, "sent": 0, "dropped": 0}

#: A block, the port, and all that a message to it had to contain.
NEEDED = {
    "log": (lambda path: zcnoma.link_log(path, gains=True), "status", HEARD | LOGGED),
    "monitor": (lambda _: zcnoma.link_monitor(), "status", HEARD | {"evm": 0.1, "locked": True}),
    "dashboard": (lambda _: zcnoma.link_dashboard(), "status", HEARD | SHOWN),
    "dashboard, from the design": (
        lambda _: zcnoma.link_dashboard(),
        "status",
        {"locked": True, "reason": "", "bad_feedback": 0},
    ),
    "packet source": (lambda _: zcnoma.packet_source(), "status", BACKLOG),
    "pipe source": (lambda _: zcnoma.pipe_source(__file__), "status", BACKLOG),
}


@pytest.mark.parametrize("name", NEEDED)
def test_no_further_key_is_needed(name, tmp_path):
    make, port, message = NEEDED[name]
    block = make(tmp_path / "log.csv")
    block.start()
    block._handlers[port](pmt.to_pmt(message))
    assert block.rejected == 0
    block._handlers[port](pmt.intern("nonsense"))
    assert block.rejected == 1


@pytest.mark.parametrize("message", [{"h21": 0.5}, ("h21", 0.5)])
def test_one_gain_is_enough_for_a_csi_message(message):
    block = zcnoma.farey_design(1, 1, 1)
    as_pair = isinstance(message, tuple)
    block._on_csi(pmt.cons(*map(pmt.to_pmt, message)) if as_pair else pmt.to_pmt(message))
    assert current_design(block).h21 == 0.5
