"""Finding the library, calling it, and handles that free themselves. ctypes releases the GIL for each call."""

import ctypes
import functools
import os
import sys
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from specopt._errors import ERRORS, SpecOptError
from specopt._signatures import SIGNATURES

FILE_NAME = {"win32": "specopt.dll", "darwin": "libspecopt.dylib"}.get(sys.platform, "libspecopt.so")


def _open() -> ctypes.CDLL:
    """SPECOPT_LIBRARY if that is set, or else the wheel's own library, or else the checkout's build."""
    package = Path(__file__).resolve().parent
    own = package / FILE_NAME
    built = package.parent.parent / "build" / FILE_NAME
    path = os.environ.get("SPECOPT_LIBRARY") or str(own if own.exists() else built)
    try:
        library = ctypes.CDLL(path)
    except OSError as cause:
        advice = "Install the package with pip, or run `make` in its checkout, or set SPECOPT_LIBRARY"
        raise ImportError(f"specopt cannot load {path}. {advice} to the path of {FILE_NAME}.") from cause
    library.specopt_version.restype = ctypes.c_char_p
    library.specopt_last_error.restype = ctypes.c_char_p
    return library


_LIBRARY = _open()


def version() -> str:
    return str(_LIBRARY.specopt_version().decode())


@functools.cache
def _function(name: str) -> Callable[..., int]:
    function = _LIBRARY[f"specopt_{name}"]
    function.argtypes = SIGNATURES[name]
    function.restype = ctypes.c_int32
    return function


def encode(text: str) -> bytes:
    if "\0" in text:
        raise ValueError(f"{text!r} holds a zero byte")
    return text.encode(errors="surrogateescape")


def c_texts(texts: list[str]) -> "ctypes.Array[ctypes.c_char_p]":
    return (ctypes.c_char_p * len(texts))(*map(encode, texts))


def _as_c(argument: object) -> object:
    if isinstance(argument, Handle):
        return argument.pointer
    if isinstance(argument, np.ndarray):
        return argument.ctypes.data
    if isinstance(argument, str | os.PathLike):
        return encode(os.fsdecode(argument))
    return argument


def invoke(name: str, *arguments: object) -> None:
    """Calls specopt_`name`, and raises its error. An array must already have the type and order that it expects."""
    code = _function(name)(*map(_as_c, arguments))
    if code != 0:
        raise ERRORS.get(code, SpecOptError)(_LIBRARY.specopt_last_error().decode(errors="replace"))


def read_text(name: str, *arguments: object) -> str | None:
    """What a function gives through its last argument, a pointer to text."""
    text = ctypes.c_char_p()
    invoke(name, *arguments, ctypes.byref(text))
    return None if text.value is None else text.value.decode()


def read_sizes(name: str, *arguments: object) -> tuple[int, int, int]:
    """What a function gives through its last three arguments: rows, columns and a count."""
    rows, cols, count = (ctypes.c_int64() for _ in range(3))
    invoke(name, *arguments, ctypes.byref(rows), ctypes.byref(cols), ctypes.byref(count))
    return rows.value, cols.value, count.value


class Handle:
    """Owns the specopt_`kind` that the function `maker` gives through its last argument."""

    def __init__(self, kind: str, maker: str, *arguments: object) -> None:
        self.pointer = ctypes.c_void_p()
        # Freeing NULL is allowed. At exit nothing is freed, since a daemon thread may still be using it.
        weakref.finalize(self, _function(f"{kind}_free"), self.pointer).atexit = False
        invoke(maker, *arguments, ctypes.byref(self.pointer))
