# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a script with stand-ins for every UHD and SoapySDR block, so that no device is touched.

    python stand_in_radios.py CONFIG SCRIPT ARGUMENTS...

CONFIG is JSON. "addresses" maps "sink" and "source" to each channel's ZeroMQ address, where an
emulated air stands; "log" is a file that gets each call; "answers" overrides what getters return.
"""

import json
import runpy
import sys
from types import SimpleNamespace

from gnuradio import blocks, gr, soapy, uhd
from gnuradio.zcnoma.testbed.radios import sample_sink, sample_source


def stand_in(real, role, channel_count, config):
    class StandIn(gr.hier_block2):
        def __init__(self, *arguments):
            count = channel_count(*arguments)
            ports, none = gr.io_signature(count, count, 8), gr.io_signature(0, 0, 0)
            super().__init__("stand_in", *((ports, none) if role == "sink" else (none, ports)))
            self.record("open", arguments)
            for port, address in enumerate(config["addresses"][role][:count]):
                if role == "sink":
                    self.connect((self, port), blocks.throttle(8, 1e6), sample_sink(address))
                else:
                    self.connect(sample_source(address), (self, port))

        def record(self, name, arguments):
            def plain(value):
                if isinstance(value, uhd.tune_request_t):
                    return value.target_freq
                return value.get_real_secs() if hasattr(value, "get_real_secs") else "object"

            with open(config["log"], "a") as log:
                print(json.dumps([role, name, *arguments], default=plain), file=log)

        def __getattr__(self, name):
            if not name.startswith(("set_", "get_", "has_", "list_")):
                return super().__getattr__(name)
            getattr(real, name)  # the real block must have this method too

            def call(*arguments):
                self.record(name, arguments)
                return answers.get(name, name.startswith("has_") or None)

            return call

    answers = {
        "get_num_mboards": 1,
        "get_samp_rate": 1e6,
        "get_sample_rate": 1e6,
        "get_time_now": uhd.time_spec(5),
        "get_mboard_sensor_names": ["ref_locked"],
        "get_mboard_sensor": SimpleNamespace(to_bool=lambda: config.get("reference", True)),
    } | config.get("answers", {})
    return StandIn


def install(config):
    for role in "sink", "source":
        real = getattr(uhd, f"usrp_{role}")
        # gnuradio.uhd wraps its classes in functions.
        real = getattr(uhd.uhd_python, f"usrp_{role}") if not isinstance(real, type) else real
        made = stand_in(real, role, lambda _, stream, *__: len(stream.channels), config)
        setattr(uhd, f"usrp_{role}", made)
        made = stand_in(getattr(soapy, role), role, lambda _, __, count, *___: count, config)
        setattr(soapy, role, made)


if __name__ == "__main__":
    install(json.loads(sys.argv[1]))
    sys.argv = sys.argv[2:]
    runpy.run_path(sys.argv[0], run_name="__main__")
