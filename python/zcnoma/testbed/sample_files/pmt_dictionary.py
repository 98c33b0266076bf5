# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the numbers in a serialised PMT dictionary.

`pmt.deserialize_str` does not serve for a file that may be damaged: it allocates whatever length
the bytes claim, and it recurses until the process crashes.
"""

import struct
from typing import Any

# The tags are those of GNU Radio's pmt_serial_tags.h.
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_COMPLEX = 5
_UNIFORM_WIDTHS = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # bytes, from u8 to c64


class Reader:
    """Nothing is kept of a value but a number, a boolean or a symbol."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.position = 0

    def dictionary(self) -> dict[str, Any]:
        """Raises EOFError if the bytes end too soon, and ValueError if they are something else."""
        entries: dict[str, Any] = {}
        while (tag := self._number("B")) != _NULL:
            if tag not in (_PAIR, _DICT) or self._number("B") not in (_PAIR, _DICT):
                raise ValueError("it is not a PMT dictionary")
            key, value = self._value(), self._value()
            entries.setdefault(str(key), value)
        return entries

    def _take(self, size: int) -> bytes:
        if self.position + size > len(self._content):
            raise EOFError("it ends too soon")
        self.position += size
        return self._content[self.position - size : self.position]

    def _number(self, layout: str) -> Any:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))[0]

    def _value(self) -> Any:
        value, inner = self._item()
        # Counting the items that are still owed passes over any nesting without recursion.
        while inner:
            inner += self._item()[1] - 1
        return value

    def _item(self) -> tuple[Any, int]:
        """The next item's plain value, if it has one, and how many items it contains."""
        tag = self._number("B")
        if tag in (_TRUE, _FALSE):
            return tag == _TRUE, 0
        if tag in _NUMBERS:
            return self._number(_NUMBERS[tag]), 0
        if tag == _SYMBOL:
            return self._take(self._number(">H")).decode(errors="replace"), 0
        if tag in (_PAIR, _DICT):
            return None, 2
        if tag in (_VECTOR, _TUPLE):
            return None, self._number(">I")
        if tag == _COMPLEX:
            self._take(16)
        elif tag == _UNIFORM:
            kind, length, padding = self._number("B") & 0x7F, self._number(">I"), self._number("B")
            if kind >= len(_UNIFORM_WIDTHS):
                raise ValueError(f"no PMT vector has the type {kind}")
            self._take(padding + length * _UNIFORM_WIDTHS[kind])
        elif tag != _NULL:
            raise ValueError(f"no PMT has the tag {tag}")
        return None, 0
