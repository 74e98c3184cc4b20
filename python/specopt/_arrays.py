"""Arrays of any order and type, as the library's column-major doubles. pandas and SciPy are never imported here."""

import ctypes
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]
Element = type[np.float64] | type[np.complex128]

# NumPy's kinds: booleans, integers, floats, and objects, which are converted one by one.
REAL_KINDS = "biufO"


def is_instance(data: object, module: str, name: str) -> bool:
    """Of a class in a module that may not have been imported."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def is_frame(data: object) -> bool:
    return is_instance(data, "pandas", "DataFrame")


def is_sparse(data: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(data))


def element_of(*arrays: Any) -> Element:
    """The type of number that holds the entries of all of these."""

    def is_complex(data: Any) -> bool:
        if is_frame(data):
            return any(dtype.kind == "c" for dtype in data.dtypes)
        return data is not None and bool(np.iscomplexobj(data))

    return np.complex128 if any(map(is_complex, arrays)) else np.float64


def doubles(name: str, data: Any, element: Element = np.float64) -> Array:
    """The data in column-major order, with NaN for whatever is masked or missing. It may share the data's memory."""
    if is_frame(data):
        return _frame_doubles(name, data, element)
    if is_sparse(data):
        raise TypeError(f"{name} must be dense; pass its toarray() if the entries that it does not store are zeros")
    array = np.asarray(data)
    if array.dtype.kind not in REAL_KINDS + np.dtype(element).kind:
        raise TypeError(f"{name} must hold {'real ' if element is np.float64 else ''}numbers, not {array.dtype}")
    if np.ma.isMaskedArray(data):
        array = np.where(np.ma.getmaskarray(data), np.float64("nan"), array)
    if array.dtype == object and "pandas" in sys.modules:
        array = np.where(sys.modules["pandas"].isna(array), np.nan, array)
    try:
        return np.require(array, element, ["F_CONTIGUOUS", "ALIGNED"])
    except (TypeError, ValueError) as cause:
        raise TypeError(f"{name} must hold numbers: {cause}") from None


def _frame_doubles(name: str, frame: Any, element: Element) -> Array:
    values = np.empty(frame.shape, element, order="F")
    for position, (label, column) in enumerate(frame.items()):
        values[:, position] = doubles(f"the column {label!r} of {name}", column, element)
    return values


def matrix(name: str, data: Any, element: Element = np.float64) -> Array:
    values = doubles(name, data, element)
    if values.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has the shape {values.shape}")
    return values


def shaped(name: str, data: Any, shape: Shape, element: Element = np.float64) -> Array:
    values = doubles(name, data, element)
    if values.shape != shape:
        raise ValueError(f"{name} has the shape {values.shape}; it must have {shape}")
    return values


def integers(name: str, data: Any) -> NDArray[np.int64]:
    array = np.asarray(data)
    if array.size > 0 and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    if array.dtype == np.uint64 and np.any(array > np.iinfo(np.int64).max):
        raise OverflowError(f"{name} is too large")
    return np.require(array, np.int64, ["C_CONTIGUOUS", "ALIGNED"])


def length_in_doubles(array: Array) -> int:
    return array.nbytes // ctypes.sizeof(ctypes.c_double)


def copy_in(address: int, shape: Shape, element: Element = np.float64) -> Array:
    """A copy of a callback's argument, so that the user's function may keep or change it."""
    values = np.empty(shape, element, order="F")
    if math.prod(shape) > 0:
        ctypes.memmove(values.ctypes.data, address, values.nbytes)
    return values


def copy_out(name: str, data: Any, address: int, shape: Shape, element: Element = np.float64) -> None:
    """Stores what the user's function returned."""
    if data is None:
        raise TypeError(f"{name} is None")
    values = shaped(name, data.toarray() if is_sparse(data) else data, shape, element)
    ctypes.memmove(address, values.ctypes.data, values.nbytes)
