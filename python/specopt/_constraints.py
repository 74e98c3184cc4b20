"""Constraints and further nonsmooth terms, each a convex function of a linear map's image."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, Element, Shape, copy_in, copy_out, doubles, element_of
from specopt._library import Handle, invoke
from specopt._maps import LinearMap, as_matrix, require_map
from specopt._signatures import PROX_FN, VALUE_FN
from specopt._terms import Function, Prox, Terms


@dataclass(frozen=True)
class OnImage:
    map: LinearMap

    def __post_init__(self) -> None:
        require_map(self.map)

    def _pose(self, terms: Terms) -> Shape:
        """Adds the term to a problem, and gives the shape of its multiplier."""
        image, element = self.map._image(terms)
        self._add(terms, self.map._for(terms, image, element), image, element)
        return image

    def _add(self, terms: Terms, handle: Handle, image: Shape, element: Element) -> None:
        raise NotImplementedError


def _for_image(name: str, given: Any, image: Shape, element: Element) -> Array:
    """One number, or an array of the image's shape."""
    values = doubles(name, given, element)
    if values.ndim == 0 or values.shape == image:
        return values
    # A vector is not spread over a matrix, where it could stand for the rows or for the columns.
    if values.ndim == len(image) and all(size in (1, wanted) for size, wanted in zip(values.shape, image)):
        return doubles(name, np.broadcast_to(values, image), element)
    raise ValueError(f"{name} has the shape {values.shape}, but the map gives {image}")


@dataclass(frozen=True)
class Bounds(OnImage):
    """The constraint `lower <= map(X) <= upper`, for numbers or arrays. Equal bounds are an equation, and may be complex."""

    lower: Any = -math.inf
    upper: Any = math.inf

    def _add(self, terms: Terms, handle: Handle, image: Shape, element: Element) -> None:
        kind = element_of(self.lower, self.upper)
        lower = _for_image("lower", -math.inf if self.lower is None else self.lower, image, kind)
        upper = _for_image("upper", math.inf if self.upper is None else self.upper, image, kind)
        lower, upper = (doubles("a bound", bound, kind) for bound in np.broadcast_arrays(lower, upper))
        invoke(
            "problem_add_bounds", terms.problem, handle, *as_matrix(lower.shape), lower, upper, kind is np.complex128
        )


@dataclass(frozen=True)
class L1(OnImage):
    """The term `sum(weight * abs(map(X)))`, for a number or an array."""

    weight: Any

    def _add(self, terms: Terms, handle: Handle, image: Shape, element: Element) -> None:
        weights = _for_image("weight", self.weight, image, np.float64)
        invoke("problem_add_l1", terms.problem, handle, *as_matrix(weights.shape), weights)


@dataclass(frozen=True)
class Term(OnImage):
    """Your own convex `g(map(X))`. `prox(z, t)` returns the u that minimises t g(u) + |u - z|² / 2, and `value(z)` returns g.

    Without `value`, g is the indicator of a set, and `prox` projects onto it.
    """

    prox: Prox
    value: Function | None = None

    def _add(self, terms: Terms, handle: Handle, image: Shape, element: Element) -> None:
        def shrink(z: int, _length: int, step: float, out: int) -> None:
            copy_out("what a term's prox returned", self.prox(copy_in(z, image, element), step), out, image, element)

        def evaluate(z: int, _length: int, out: int) -> None:
            copy_out("the value of a term", self.value and self.value(copy_in(z, image, element)), out, ())

        value = VALUE_FN() if self.value is None else terms.call.callback(VALUE_FN, evaluate)
        invoke("problem_add_term", terms.problem, handle, value, terms.call.callback(PROX_FN, shrink), None)
