# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that keep a receiver's packets."""

from collections.abc import Callable

from ..blocks.python_block import PythonBlock


class Keeper(PythonBlock):
    """Tells a receiver how many packets are safe, so that it acknowledges no others."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._kept = 0
        self._confirm: Callable[[int], None] = lambda _: None

    def _confirm_to(self, confirm: Callable[[int], None]) -> None:
        self._confirm = confirm

    def _keep_one(self) -> None:
        """Call it for each packet that is safe, up to the first that is not."""
        self._kept += 1
        self._confirm(self._kept)
