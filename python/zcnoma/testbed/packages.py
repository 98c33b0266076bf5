# SPDX-License-Identifier: GPL-3.0-or-later
"""For ./run: prints the Debian packages that the radios of a command need.

Its arguments are those of `zcnoma`. What no package can give goes to stderr, with its fix.
"""

import sys
from contextlib import suppress
from pathlib import Path

from . import description, drivers


def _nodes(words: list[str]) -> list[description.Node]:
    """Any word may be the testbed file. The command itself will say what is wrong with it."""
    for word in words:
        with suppress(ValueError, OSError):
            testbed = description.load(Path(word))
            chosen = testbed.together(set(words) & set(testbed.nodes) or testbed.nodes)
            return [node for name, node in testbed.nodes.items() if name in chosen]
    return []


def kinds_for(words: list[str]) -> dict[drivers.Kind, bool]:
    """Each kind of radio that the command will open, and whether it is on USB."""
    if words[:1] == ["radios"]:
        return {kind: True for kind in drivers.KINDS if drivers.plugged(kind)}
    nodes = [] if "--emulate" in words else _nodes(words)
    nodes = [node for node in nodes if node.radio in description.HARDWARE]
    nodes.sort(key=drivers.is_on_the_network, reverse=True)
    return {drivers.kind_of(node): not drivers.is_on_the_network(node) for node in nodes}


def main(words: list[str]) -> None:
    for kind, over_usb in kinds_for(words).items():
        lacking = {need.name: need for need in drivers.needs(kind, over_usb) if need.fix}
        # A driver that was built from source must not get a second one beside it.
        if lacking and not drivers.in_conda():
            print(*kind.debian[0 if "driver" in lacking else 1 :])
        if need := lacking.get("firmware"):
            print(f"run: {need}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
