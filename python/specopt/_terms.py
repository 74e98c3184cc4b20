"""The user's f1, f2, h and projection, as the callbacks of a problem."""

import ctypes
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, Element, Shape, copy_in, copy_out
from specopt._call import Call
from specopt._library import Handle, invoke
from specopt._signatures import ENTRY_LOSS_FN, FACTORS_FN, PRODUCT_FN, PROJECT_FN, PROX_FN, SMOOTH_FN, VALUE_FN

Smooth = Callable[[Array], tuple[Any, Any]]
EntryLoss = Callable[[Array, Array], tuple[Any, Any]]
Prox = Callable[[Array, float], Any]
Function = Callable[[Array], Any]


@dataclass(frozen=True)
class FactoredLoss:
    """f1 as an operator, so that solve() never forms X while its rank is low.

    `evaluate(u, s, v)` returns `(value, G)` at `X = (u * s) @ v.conj().T`. The gradient G is anything that supports
    `G @ B` and `G.T @ B`, such as a sparse matrix or a LinearOperator. `s` may be empty, unsorted or negative, and `u`
    and `v` need not be orthonormal.
    """

    evaluate: Callable[[Array, Array, Array], tuple[Any, Any]]


def _pair(name: str, returned: object) -> tuple[Any, Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise TypeError(f"{name} must return a value and a gradient, but returned a {type(returned).__name__}")
    return returned[0], returned[1]


def _store_value(name: str, value: Any, address: int) -> bool:
    """Says whether the point is in the function's domain. Outside it, the gradient is not used."""
    copy_out(f"the value of {name}", value, address, ())
    return ctypes.c_double.from_address(address).value < math.inf


def entry_callback(call: Call, loss: EntryLoss | None, element: Element) -> object:
    if loss is None:
        return ENTRY_LOSS_FN()

    def evaluate(predictions: int, observed: int, count: int, values: int, derivatives: int) -> None:
        returned = loss(copy_in(predictions, (count,), element), copy_in(observed, (count,), element))
        losses, slopes = _pair("entry_loss", returned)
        copy_out("the values of entry_loss", losses, values, (count,))
        copy_out("the derivatives of entry_loss", slopes, derivatives, (count,), element)

    return call.callback(ENTRY_LOSS_FN, evaluate)


def joined_callback(call: Call, f1: Callable[..., Any], parts: Sequence[tuple[Shape, Element]]) -> object:
    """An f1 of variables with these shapes and types, which the library holds one after another."""
    sizes = [math.prod(shape) * np.dtype(element).itemsize for shape, element in parts]
    offsets = list(itertools.accumulate(sizes, initial=0))

    def evaluate(x: int, _length: int, value_out: int, gradient_out: int | None) -> None:
        value, gradients = _pair("f1", f1(*(copy_in(x + offset, *part) for offset, part in zip(offsets, parts))))
        if not _store_value("f1", value, value_out) or gradient_out is None:
            return
        if not isinstance(gradients, tuple | list) or len(gradients) != len(parts):
            raise TypeError(f"f1 must return its value and a tuple of {len(parts)} gradients, one for each variable")
        for k, (gradient, offset, part) in enumerate(zip(gradients, offsets, parts)):
            copy_out(f"gradient {k + 1} of f1", gradient, gradient_out + offset, *part)

    return call.callback(SMOOTH_FN, evaluate)


@dataclass(frozen=True)
class Terms:
    """Sets the callbacks of a problem whose X has this shape and type."""

    problem: Handle
    call: Call
    shape: Shape
    element: Element
    # Whether f2 and h act on X itself, and not on its spectrum.
    is_general: bool

    def set_f1(self, f1: Smooth) -> None:
        invoke("problem_set_f1", self.problem, self._smooth("f1", f1, lambda _: self.shape, self.element), None)

    def set_f2(self, f2: Smooth) -> None:
        invoke("problem_set_f2", self.problem, self._smooth("f2", f2, self._spectrum_shape, np.float64), None)

    def set_entry_loss(self, observations: Handle, loss: EntryLoss) -> None:
        invoke(
            "problem_set_entry_loss", self.problem, observations, entry_callback(self.call, loss, self.element), None
        )

    def set_f1_operator(self, f1: FactoredLoss) -> None:
        rows = self.shape[0]
        cols = math.prod(self.shape[1:])
        gradient: Any = None

        def evaluate(rank: int, u: int, s: int, v: int, out: int) -> None:
            nonlocal gradient
            left = copy_in(u, (rows, rank), self.element)
            right = copy_in(v, (cols, rank), self.element)
            value, gradient = _pair("f1", f1.evaluate(left, copy_in(s, (rank,)), right))
            if not _store_value("f1", value, out):
                gradient = None
            elif gradient is None:
                raise TypeError("the gradient of f1 is None")

        def multiply(transposed: int, width: int, address: int, out: int) -> None:
            if gradient is None:
                return
            block = copy_in(address, (rows if transposed else cols, width), self.element)
            product = (gradient.T @ block.conj()).conj() if transposed else gradient @ block
            shape = (cols if transposed else rows, width)
            copy_out("a product with the gradient of f1", product, out, shape, self.element)

        callbacks = (self.call.callback(FACTORS_FN, evaluate), self.call.callback(PRODUCT_FN, multiply))
        invoke("problem_set_f1_operator", self.problem, *callbacks, None)

    def set_h(self, h: Function, prox: Prox) -> None:
        def evaluate(x: int, length: int, out: int) -> None:
            _store_value("h", h(copy_in(x, self._spectrum_shape(length))), out)

        def shrink(x: int, length: int, step: float, out: int) -> None:
            shape = self._spectrum_shape(length)
            copy_out("what prox returned", prox(copy_in(x, shape), step), out, shape)

        callbacks = (self.call.callback(VALUE_FN, evaluate), self.call.callback(PROX_FN, shrink))
        invoke("problem_set_h", self.problem, *callbacks, None)

    def set_projection(self, projection: Function) -> None:
        def project(x: int, _length: int, out: int) -> None:
            nearest = projection(copy_in(x, self.shape, self.element))
            copy_out("what projection returned", nearest, out, self.shape, self.element)

        invoke("problem_set_projection", self.problem, self.call.callback(PROJECT_FN, project), None)

    def _spectrum_shape(self, length: int) -> Shape:
        return self.shape if self.is_general else (length,)

    def _smooth(self, name: str, function: Smooth, shape_of: Callable[[int], Shape], element: Element) -> object:
        def evaluate(x: int, length: int, value_out: int, gradient_out: int | None) -> None:
            shape = shape_of(length)
            value, gradient = _pair(name, function(copy_in(x, shape, element)))
            if _store_value(name, value, value_out) and gradient_out is not None:
                copy_out(f"the gradient of {name}", gradient, gradient_out, shape, element)

        return self.call.callback(SMOOTH_FN, evaluate)
