# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks, generates and builds flowgraphs with GRC's own code, all in this process."""

import functools
import inspect
import os
from pathlib import Path
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core.Config import Config
from gnuradio.grc.core.platform import Cache, Platform
from harness import GRC_HOME, ROOT

KINDS = ["no_gui", "qt_gui", "hb", "hb_qt_gui"]
_STOCK = ["options", "variable", "parameter", "import"]


@functools.cache
def _platform():
    """With few stock blocks, as loading them all takes seconds."""
    newer = "install_prefix" in inspect.signature(Config).parameters
    prefix = {"install_prefix": gr.prefix()} if newer else {}
    platform = Platform(version=gr.version(), prefs=gr.prefs(), **prefix)
    wanted = [f"{name}.block.yml" for name in _STOCK] + ["stream.domain.yml", "message.domain.yml"]
    stock = [Path(folder, name) for folder in platform.config.block_paths for name in wanted]
    # The user's own cache of blocks is left alone. Where GRC keeps it depends on the version.
    own_cache = functools.partial(Cache, f"{GRC_HOME.name}/few_blocks.json")
    with mock.patch("gnuradio.grc.core.platform.Cache", lambda _, **more: own_cache(**more)):
        platform.build_library([*map(str, filter(Path.exists, stock)), str(ROOT / "grc/blocks")])
    return platform


@functools.cache
def _application():
    from PyQt5 import Qt

    with mock.patch.dict(os.environ, QT_QPA_PLATFORM="offscreen"):
        return Qt.QApplication.instance() or Qt.QApplication([])


class Graph:
    """Each keyword is a block's name, with its id and its fields. No port is connected."""

    def __init__(self, kind="no_gui", /, **blocks):
        self._kind, self._graph = kind, _platform().make_flow_graph()
        if kind == "hb_qt_gui" and not any("dashboard" in key for key, _ in blocks.values()):
            blocks["qt"] = "import", {"imports": "from PyQt5 import Qt"}  # A widget would do this.
        states = {"state": "enabled"}
        options = {"id": "made", "generate_options": kind}
        self._graph.import_data(
            {
                "options": {"parameters": options, "states": states},
                "blocks": [
                    {"name": name, "id": key, "parameters": fields, "states": states}
                    for name, (key, fields) in blocks.items()
                ],
                "connections": [],
                "metadata": {"file_format": 1},
            }
        )

    def type_in(self, block, field, text):
        self._graph.get_block(block).params[field].set_value(text)

    def errors(self):
        self._graph.rewrite()
        self._graph.validate()
        return [text for part, text in self._graph.iter_error_messages() if not part.is_port]

    def generated(self):
        """The class of the script."""
        assert self.errors() == []
        if "qt" in self._kind:
            _application()
        generator = _platform().Generator(self._graph, GRC_HOME.name)
        script = {"__name__": "made"}
        exec(generator._build_python_code_from_template()[-1][1], script)
        return script["made"]
