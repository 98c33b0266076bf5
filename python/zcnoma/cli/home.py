# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio runs no flowgraph unless it can keep its settings under HOME."""

import os

from .diagnosis import Fault, check_home

#: How the names of its files begin, over the releases of 3.10.
_SETTINGS = (".gnuradio", ".gr_", ".config", ".cache", ".local")


def explained(error: Exception) -> str | None:
    """The true cause and its fix, if the error comes from an unusable HOME."""
    home = os.environ.get("HOME", "")
    if any(os.path.join(home, name) in str(error) for name in _SETTINGS):
        try:
            check_home()
        except Fault as fault:
            return "GNU Radio cannot keep its settings: {}; {}".format(*fault.args)
    return None


def try_flowgraph() -> None:
    """Fails as the real flowgraph would, but before the command has made any file."""
    try:
        check_home()
    except Fault:  # Settings from an earlier run may be all that GNU Radio needs.
        from gnuradio import blocks, gr

        top = gr.top_block()
        top.connect(blocks.vector_source_b([0]), blocks.null_sink(1))
        top.start()
        top.wait()
