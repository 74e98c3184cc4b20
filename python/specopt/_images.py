"""Images: affine functions of the variables."""

import ctypes
import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, Element, Shape, doubles, element_of, is_sparse
from specopt._call import Call
from specopt._library import Handle, invoke


def as_matrix(shape: Shape) -> tuple[int, int]:
    return (shape[0], math.prod(shape[1:])) if shape else (1, 1)


def for_image(name: str, given: Any, image: Shape, element: Element) -> Array:
    """One number, or an array of the image's shape."""
    values = doubles(name, given, element)
    if values.ndim == 0 or values.shape == image:
        return values
    # A vector is not spread over a matrix, where it could stand for the rows or for the columns.
    if values.ndim == len(image) and all(size in (1, wanted) for size, wanted in zip(values.shape, image)):
        return doubles(name, np.broadcast_to(values, image), element)
    raise ValueError(f"{name} has the shape {values.shape}, but the map gives {image}")


@dataclass(frozen=True)
class Posed:
    """An image in the library, with the shape and type that the user knows it by."""

    handle: Handle
    shape: Shape
    element: Element


@dataclass(frozen=True)
class Scope:
    """A problem, and the number that each variable has in it."""

    problem: Handle
    call: Call
    numbers: dict["Image", int]

    def number_of(self, variable: "Image") -> int:
        if variable not in self.numbers:
            raise ValueError(f"{variable!r} is not one of this problem's variables; add it to the list after f1")
        return self.numbers[variable]

    def measured(self, handle: Handle) -> Posed:
        """An image as a matrix. The library checks that it fits the variables."""
        rows, cols, is_complex = ctypes.c_int64(), ctypes.c_int64(), ctypes.c_int32()
        invoke("problem_size_of_image", self.problem, handle, ctypes.byref(rows), ctypes.byref(cols))
        invoke("problem_image_is_complex", self.problem, handle, ctypes.byref(is_complex))
        return Posed(handle, (rows.value, cols.value), np.complex128 if is_complex.value else np.float64)


class Image:
    """A variable, or a map of an image. Images add and subtract, and take a real factor and a constant."""

    # So that `array - image` comes here.
    __array_ufunc__ = None
    __pandas_priority__ = 10_000

    def _variables(self) -> Iterator["Image"]:
        raise NotImplementedError

    def _pose(self, scope: Scope) -> Posed:
        raise NotImplementedError

    def _terms(self) -> tuple[tuple[float, "Image"], ...]:
        return ((1.0, self),)

    def __add__(self, other: Any) -> "Image":
        if isinstance(other, Image):
            return _Sum(self._terms() + other._terms())
        # sum() begins with 0.
        return self if isinstance(other, int) and other == 0 else _Shifted(self, other)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> "Image":
        if not isinstance(factor, numbers.Real):
            raise TypeError(f"an image takes a real factor, not a {type(factor).__name__}; use Product or Matrix")
        return _Sum(tuple((float(factor) * own, image) for own, image in self._terms()))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Image":
        return self.__mul__(1 / divisor)

    def __neg__(self) -> "Image":
        return self * -1

    def __sub__(self, other: Any) -> "Image":
        return self + -other if isinstance(other, Image) else -(-self + other)

    def __rsub__(self, other: Any) -> "Image":
        return _Shifted(-self, other)


@dataclass(frozen=True, eq=False)
class _Sum(Image):
    terms: tuple[tuple[float, Image], ...]

    def _terms(self) -> tuple[tuple[float, Image], ...]:
        return self.terms

    def _variables(self) -> Iterator[Image]:
        for _, image in self.terms:
            yield from image._variables()

    def _pose(self, scope: Scope) -> Posed:
        posed = [image._pose(scope) for _, image in self.terms]
        handle = Handle("map", "map_sum", self.terms[0][0], posed[0].handle, 0.0, None)
        for (factor, _), term in zip(self.terms[1:], posed[1:]):
            handle = Handle("map", "map_sum", 1.0, handle, factor, term.handle)
        return Posed(handle, max((term.shape for term in posed), key=len), scope.measured(handle).element)


@dataclass(frozen=True, eq=False)
class _Shifted(Image):
    image: Image
    constant: Any

    def _variables(self) -> Iterator[Image]:
        return self.image._variables()

    def _pose(self, scope: Scope) -> Posed:
        image = self.image._pose(scope)
        constant = self.constant.toarray() if is_sparse(self.constant) else self.constant
        element = element_of(constant)
        values = for_image("the constant", constant, image.shape, element)
        handle = Handle("map", "map_shift", image.handle, *as_matrix(values.shape), values, element is np.complex128)
        return Posed(handle, image.shape, scope.measured(handle).element)
