"""Phase retrieval, and the forms of its measurements."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, copy_in, copy_out, doubles, is_sparse, matrix, shaped
from specopt._call import Call, Watcher
from specopt._library import Handle
from specopt._result import VECTOR, Arrangement, Result, show_warnings
from specopt._signatures import OPERATOR_FN

DOUBLES_PER_COMPLEX = 2


@dataclass(frozen=True)
class Masks:
    """Masked, unitary Fourier transforms: `numpy.fft.fftn(mask * x, norm="ortho")` for each mask.

    The first axis of `masks` counts them, and the one or two after it are the signal's.
    """

    masks: Any


@dataclass(frozen=True)
class Operator:
    """A linear map on complex vectors of this length, and its conjugate transpose."""

    forward: Callable[[Array], Any]
    adjoint: Callable[[Array], Any]
    length: int


def phase_retrieval(
    measurements: Any, intensities: Any, *, progress: Watcher | None = None, verbose: bool = False, **options: object
) -> Result:
    """Recovers the result's `signal` x, up to a global phase, from the intensities `abs(A @ x) ** 2`.

    A is a dense or sparse matrix, a SciPy LinearOperator, an Operator, or Masks, whose shape the intensities then have.
    Set `real_signal=True` if x is real. Other keywords are as for complete().
    """
    call = Call(options, progress, verbose)
    values = doubles("intensities", intensities)
    if isinstance(measurements, Masks):
        masks = doubles("masks", measurements.masks, np.complex128)
        arrangements = {
            "signal": Arrangement(masks.shape[1:]),
            "outliers": Arrangement((*masks.shape[1:], len(masks)), last_axis_first=True),
        }
        handle = _from_masks(masks)
        if values.shape == (masks.size,):
            values = values.reshape(masks.shape)
        values = _mask_by_mask(shaped("intensities", values, masks.shape))
    elif values.size not in values.shape:
        raise ValueError(f"intensities must be a vector, but has the shape {values.shape}")
    else:
        handle = _from_map(measurements, values.size, call)
        arrangements = {"signal": VECTOR}
    found = call.run(lambda: Handle("result", "phase_retrieval", handle, values, values.size, call.options))
    result = Result(found, arrangements=arrangements)
    show_warnings(result)
    return result


def _mask_by_mask(stack: Array) -> Array:
    return np.asfortranarray(np.moveaxis(stack, 0, -1))


def _from_masks(masks: Array) -> Handle:
    if masks.ndim not in (2, 3):
        raise ValueError(f"masks has the shape {masks.shape}; it must have (count, n) or (count, rows, cols)")
    count, rows, *cols = masks.shape
    return Handle("measurements", "measurements_from_masks", rows, math.prod(cols), count, _mask_by_mask(masks))


def _from_map(given: Any, count: int, call: Call) -> Handle:
    if is_sparse(given):
        given = Operator(given.dot, given.conj().T.dot, given.shape[1])
    elif hasattr(given, "rmatvec"):
        given = Operator(given.matvec, given.rmatvec, given.shape[1])
    if not isinstance(given, Operator):
        dense = matrix("measurements", given, np.complex128)
        return Handle("measurements", "measurements_from_dense", *dense.shape, dense)
    forward = _map_callback("forward", given.forward, call)
    adjoint = _map_callback("adjoint", given.adjoint, call)
    return Handle("measurements", "measurements_from_operator", count, given.length, forward, adjoint, None)


def _map_callback(name: str, function: Callable[[Array], Any], call: Call) -> object:
    def apply(x: int, length: int, out: int, out_length: int) -> None:
        image = function(copy_in(x, (length // DOUBLES_PER_COMPLEX,), np.complex128))
        copy_out(f"what {name} returned", image, out, (out_length // DOUBLES_PER_COMPLEX,), np.complex128)

    return call.callback(OPERATOR_FN, apply)
