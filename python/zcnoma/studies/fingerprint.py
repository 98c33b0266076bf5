# SPDX-License-Identifier: GPL-3.0-or-later
"""A digest of a function and of all that it uses, which is the same in any process.

A pickle will not do: it holds file names and line numbers, orders sets by chance, and only names a
function that it can import.
"""

import dis
import hashlib
import importlib
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_INSTALLED = {"site-packages", "dist-packages"}
#: What Python keeps in a class for itself.
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__firstlineno__"}


def fingerprint(function: Any) -> str:
    return _digest(function, (), ())[:16]


def _is_library(module: str | None) -> bool:
    """The walk stops at a library, whose caches would change from run to run."""
    name = module or ""
    if name.partition(".")[0] in {*sys.stdlib_module_names, "gnuradio"} - {"__main__"}:
        return True
    file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    installed = _INSTALLED & set(file.parts) or file.is_relative_to(sysconfig.get_path("stdlib"))
    return name != "__main__" and bool(installed)


def _digest(value: Any, inside: tuple[int, ...], names: tuple[str, ...]) -> str:
    """``inside`` holds the objects that led here, and ``names`` those that the last code uses."""
    if id(value) in inside:
        return f"cycle {inside.index(id(value))}"
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, types.FunctionType):
        names = tuple(dict.fromkeys(n for code in _nested(value.__code__) for n in code.co_names))
    parts = [_digest(part, (*inside, id(value)), names) for part in _parts(value, names)]
    if isinstance(value, set | frozenset):
        parts.sort()
    return hashlib.sha256(repr([type(value).__name__, parts]).encode()).hexdigest()


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _parts(value: Any, names: tuple[str, ...]) -> list[Any]:
    if type(value) in (tuple, list, set, frozenset):
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if isinstance(value, types.CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount
        return [value.co_code, value.co_consts, value.co_names, arguments]
    if isinstance(value, types.FunctionType):
        return _of_function(value, names)
    if isinstance(value, types.ModuleType):
        used = () if _is_library(value.__name__) else names
        return [value.__name__, {name: vars(value)[name] for name in used if name in vars(value)}]
    if isinstance(value, type):
        if _is_library(value.__module__):
            return [value.__module__, value.__qualname__]
        return [value.__bases__, {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):  # as of functools.cache
        return [value.__wrapped__]
    try:
        state = value.__reduce_ex__(4)
    except Exception:  # A lock or an open file has no state to compare.
        return [type(value)]
    if isinstance(state, str):
        return [state]
    return [list(part) if isinstance(part, Iterator) else part for part in state]


def _of_function(function: types.FunctionType, names: tuple[str, ...]) -> list[Any]:
    held = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A cell is empty until its variable is set.
            held.append(cell.cell_contents)
    own: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__, held]
    if _is_library(function.__globals__.get("__name__")):
        return [function.__qualname__, function.__code__, held]
    own.append({name: v for name, v in vars(function).items() if name in names})
    for step in (s for code in _nested(function.__code__) for s in dis.get_instructions(code)):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
            own.append(function.__globals__[step.argval])
        elif step.opname == "IMPORT_NAME":
            with suppress(Exception):  # The rule meets the same fault, and its error names it.
                own.append(importlib.import_module(step.argval))
    return own
