# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays flowgraphs out with GRC's own drawing code, and prints their geometry. Needs a display."""

import json
import sys

import cairo
import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")


def opened(paths):
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    # GRC's modules import each other in a circle, which only this order resolves.
    from gnuradio.grc.gui import Actions
    from gnuradio.grc.gui.Application import Application
    from gnuradio.grc.gui.canvas import flowgraph

    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    application = Application([], platform)
    application.set_default()
    for name, action in vars(Actions).items():  # the View menu, as a new user finds it
        if name.startswith("TOGGLE_") and action.preference_name:
            action.load_from_preferences()
    flowgraph._ContextMenu = lambda window: None  # there is no main window to attach it to
    for path in paths:
        graph = platform.make_flow_graph(path)
        graph.update()
        graph.draw(cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None)))
        yield path, graph


def boxes_of(block):
    """The body, then the ports and the comment, each as left, top, right, bottom."""
    x, y = block.coordinate
    boxes = [(x, y, x + block.width, y + block.height)]
    for port in block.active_ports():
        left, top = x + port.coordinate[0], y + port.coordinate[1]
        boxes.append((left, top, left + port.width, top + port.height))
    if block._comment_layout:
        width, height = block._comment_layout.get_pixel_size()
        boxes.append((x, y + block.height, x + width, y + block.height + height + 8))
    return boxes


def wire_of(connection):
    """The four points of its Bezier curve."""
    x, y = connection.coordinate
    (_, _), (_, start), (_, curve), *_ = connection._line_path
    flat = [*start, *curve]
    return [(x + dx, y + dy) for dx, dy in zip(flat[::2], flat[1::2], strict=True)]


def geometry(graph):
    return {
        "errors": graph.get_error_messages(),
        "blocks": {block.name: boxes_of(block) for block in graph.blocks},
        "wires": [(c.source_block.name, c.sink_block.name, wire_of(c)) for c in graph.connections],
    }


if __name__ == "__main__":
    print(json.dumps({path: geometry(graph) for path, graph in opened(sys.argv[1:])}))
