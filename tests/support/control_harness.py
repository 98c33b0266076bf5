# SPDX-License-Identifier: GPL-3.0-or-later
"""Made-up reports, for testing the control loop without a flowgraph."""

import numpy as np
from gnuradio.zcnoma import _native

FRAME = _native.FRAME_LENGTH


def measurement(gain=1.0, **fields):
    made = _native.Measurement()
    made.gains, made.noise = np.full(88, gain), 1e-4
    for name, value in fields.items():
        setattr(made, name, value)
    return made


def report(frame, one=None, two=None, receiver=1):
    made = _native.Report()
    made.receiver, made.time, made.users = receiver, frame * FRAME, [one, two]
    return made
