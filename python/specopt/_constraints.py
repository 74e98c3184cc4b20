"""Constraints and further nonsmooth terms, each a function of an image."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Shape, copy_in, copy_out, doubles, element_of
from specopt._images import Image, Posed, Scope, as_matrix, for_image
from specopt._library import invoke
from specopt._maps import LinearMap, posed, require_map
from specopt._signatures import PROX_FN, VALUE_FN
from specopt._terms import Function, Prox
from specopt._variables import OnSpectrum


@dataclass(frozen=True)
class OnImage:
    map: LinearMap | Image

    def __post_init__(self) -> None:
        require_map(self.map)

    def _pose(self, scope: Scope) -> Shape:
        """Adds the term to a problem, and gives the shape of its image."""
        image = posed(scope, self.map)
        self._add(scope, image)
        return image.shape

    def _add(self, scope: Scope, image: Posed) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Bounds(OnImage):
    """The constraint `lower <= image <= upper`, for numbers or arrays. Equal bounds are an equation, and may be complex."""

    lower: Any = -math.inf
    upper: Any = math.inf

    def _add(self, scope: Scope, image: Posed) -> None:
        kind = element_of(self.lower, self.upper)
        lower = for_image("lower", -math.inf if self.lower is None else self.lower, image.shape, kind)
        upper = for_image("upper", math.inf if self.upper is None else self.upper, image.shape, kind)
        lower, upper = (doubles("a bound", bound, kind) for bound in np.broadcast_arrays(lower, upper))
        invoke(
            "problem_add_bounds",
            scope.problem,
            image.handle,
            *as_matrix(lower.shape),
            lower,
            upper,
            kind is np.complex128,
        )


@dataclass(frozen=True)
class L1(OnImage):
    """The term `sum(weight * abs(image))`, for a number or an array."""

    weight: Any

    def _add(self, scope: Scope, image: Posed) -> None:
        weights = for_image("weight", self.weight, image.shape, np.float64)
        invoke("problem_add_l1", scope.problem, image.handle, *as_matrix(weights.shape), weights)


@dataclass(frozen=True)
class Term(OnImage):
    """Your own convex `g(image)`. `prox(z, t)` returns the u that minimises t g(u) + |u - z|² / 2, and `value(z)` returns g.

    Without `value`, g is the indicator of a set, and `prox` projects onto it.
    """

    prox: Prox
    value: Function | None = None

    def _add(self, scope: Scope, image: Posed) -> None:
        shape, element = image.shape, image.element

        def shrink(z: int, _length: int, step: float, out: int) -> None:
            copy_out("what a term's prox returned", self.prox(copy_in(z, shape, element), step), out, shape, element)

        def evaluate(z: int, _length: int, out: int) -> None:
            copy_out("the value of a term", self.value and self.value(copy_in(z, shape, element)), out, ())

        value = VALUE_FN() if self.value is None else scope.call.callback(VALUE_FN, evaluate)
        invoke("problem_add_term", scope.problem, image.handle, value, scope.call.callback(PROX_FN, shrink), None)


@dataclass(frozen=True)
class GroupNorm(OnImage):
    """The term `sum(weight * norm(image, axis=axis))`: over the columns if `axis` is 0, and over the rows if it is 1."""

    weight: Any
    axis: int = 0

    def _add(self, scope: Scope, image: Posed) -> None:
        if self.axis not in (0, 1):
            raise ValueError(f"axis is {self.axis!r}; it must be 0 or 1")
        weights = doubles("weight", np.ravel(self.weight))
        invoke("problem_add_group_norm", scope.problem, image.handle, self.axis, weights, weights.size)


@dataclass(frozen=True)
class Ball(OnImage):
    """The constraint `norm(image) <= radius`, in the Euclidean norm."""

    radius: float

    def _add(self, scope: Scope, image: Posed) -> None:
        invoke("problem_add_ball", scope.problem, image.handle, float(self.radius))


@dataclass(frozen=True)
class Semidefinite(OnImage):
    """The constraint that the image's symmetric or Hermitian part is positive semidefinite."""

    def _add(self, scope: Scope, image: Posed) -> None:
        invoke("problem_add_semidefinite", scope.problem, image.handle)


@dataclass(frozen=True, eq=False)
class Spectral(OnSpectrum, OnImage):
    """f2 + h on the image's spectrum, with the keywords of a Variable.

    With the structure "symmetric" or "hermitian", that is the eigenvalues of the image's symmetric or Hermitian part.
    """

    def __post_init__(self) -> None:
        OnImage.__post_init__(self)
        OnSpectrum.__post_init__(self)

    def _add(self, scope: Scope, image: Posed) -> None:
        function = self._described(scope.call, image.shape or (1,))
        invoke("problem_add_spectral", scope.problem, image.handle, function.problem)
