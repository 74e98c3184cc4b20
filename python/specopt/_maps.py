"""Linear maps, and the forms of f1 that they give."""

import ctypes
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from specopt._arrays import (
    Array,
    Element,
    Shape,
    copy_in,
    copy_out,
    doubles,
    element_of,
    integers,
    is_sparse,
    matrix,
    shaped,
)
from specopt._images import Image, Posed, Scope, as_matrix
from specopt._library import Handle, invoke
from specopt._signatures import BASE, MAP_FN
from specopt._terms import EntryLoss, entry_callback


def _flag(element: Element) -> int:
    return int(element is np.complex128)


def _triplets(name: str, sparse: Any) -> tuple[int, Array, Array, Array, int, int]:
    """A sparse matrix as the library takes it: a count, rows, columns, values, the base, and whether it is complex."""
    if sparse.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has the shape {sparse.shape}")
    stored = sparse.tocoo(copy=False)
    element = element_of(stored.data)
    values = doubles(name, stored.data, element)
    return len(values), integers("rows", stored.row), integers("columns", stored.col), values, BASE, _flag(element)


class LinearMap:
    """A linear map. Call it on a variable or an image; bare, it stands for its image of the only variable."""

    def __call__(self, image: Image) -> Image:
        if not isinstance(image, Image):
            raise TypeError(f"a map takes a Variable or an image, not a {type(image).__name__}")
        return _Applied(self, image)

    def _size_of_x(self, _image: Shape) -> Shape | None:
        return None

    def _apply(self, scope: Scope, inner: Posed) -> Posed:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class _Applied(Image):
    map: LinearMap
    inner: Image

    def _variables(self) -> Iterator[Image]:
        return self.inner._variables()

    def _pose(self, scope: Scope) -> Posed:
        return self.map._apply(scope, self.inner._pose(scope))


def _reshaped(image: Posed, shape: Shape) -> Posed:
    return Posed(Handle("map", "map_reshape", image.handle, *as_matrix(shape)), shape, image.element)


def _is_operator(given: Any) -> bool:
    return hasattr(given, "matvec") and hasattr(given, "rmatvec")


class BuiltInMap(LinearMap):
    """A map that the library holds. It has its own copy of the arrays, and any number of problems can use it."""

    _handle: Handle

    def _size_of_x(self, image: Shape) -> Shape | None:
        rows, cols = ctypes.c_int64(), ctypes.c_int64()
        invoke("map_size_of_x", self._handle, *as_matrix(image), ctypes.byref(rows), ctypes.byref(cols))
        if rows.value == 0:
            return None
        return (rows.value,) if len(image) == 1 and cols.value == 1 else (rows.value, cols.value)

    def _apply(self, scope: Scope, inner: Posed) -> Posed:
        image = scope.measured(Handle("map", "map_compose", self._handle, inner.handle))
        is_matrix = isinstance(self, Identity | Product) and (len(inner.shape) == 2 or image.shape[1] > 1)
        return image if is_matrix else replace(image, shape=image.shape[:1])


class Identity(BuiltInMap):
    """X itself."""

    def __init__(self) -> None:
        self._handle = Handle("map", "map_identity")


class Diagonal(BuiltInMap):
    """The diagonal of X, as a vector."""

    def __init__(self) -> None:
        self._handle = Handle("map", "map_diagonal")


class Entries(BuiltInMap):
    """The vector `X[rows, cols]`. A pair may repeat."""

    def __init__(self, rows: Any, cols: Any) -> None:
        rows, cols = integers("rows", rows), integers("cols", cols)
        if rows.ndim != 1 or rows.shape != cols.shape:
            raise ValueError(
                f"rows and cols must be vectors of one length, but have the shapes {rows.shape} and {cols.shape}"
            )
        self._handle = Handle("map", "map_entries", len(rows), rows, cols, BASE)


class Product(BuiltInMap):
    """`left @ X @ right.T`, where None is the identity. A sparse matrix is made dense, and a LinearOperator is called."""

    def __init__(self, left: Any, right: Any = None) -> None:
        self._operators = (left, right) if _is_operator(left) or _is_operator(right) else None
        if self._operators is not None:
            return
        element = element_of(left, right)

        def side(name: str, given: Any) -> tuple[object, ...]:
            if given is None:
                return 0, 0, None
            values = matrix(name, given.toarray() if is_sparse(given) else given, element)
            return *values.shape, values

        self._handle = Handle("map", "map_product", *side("left", left), *side("right", right), _flag(element))

    def _size_of_x(self, image: Shape) -> Shape | None:
        if self._operators is None:
            return super()._size_of_x(image)
        return tuple(outer if side is None else side.shape[1] for side, outer in zip(self._operators, image))

    def _apply(self, scope: Scope, inner: Posed) -> Posed:
        if self._operators is None:
            return super()._apply(scope, inner)

        def product(left: Any, x: Array, right: Any) -> Any:
            x = x if left is None else left @ x
            return x if right is None else (right @ x.T).T

        left, right = self._operators
        back_left, back_right = (
            side if side is None else side.H if _is_operator(side) else side.conj().T for side in (left, right)
        )
        return Map(lambda x: product(left, x, right), lambda y: product(back_left, y, back_right))._apply(scope, inner)


class Matrix(BuiltInMap):
    """`M @ X.ravel("F")`, for a dense or sparse M or a LinearOperator. With a `shape`, it fills that column by column."""

    def __init__(self, M: Any, shape: Sequence[int] | None = None) -> None:
        self._shape = None if shape is None else tuple(map(operator.index, shape))
        self._operator = M if _is_operator(M) else None
        if is_sparse(M):
            triplets = _triplets("M", M)
            self._handle = Handle("map", "map_sparse", *M.shape, *triplets)
        elif self._operator is None:
            element = element_of(M)
            values = matrix("M", M, element)
            self._handle = Handle("map", "map_matrix", *values.shape, values, _flag(element))

    def _size_of_x(self, _image: Shape) -> Shape | None:
        return None

    def _apply(self, scope: Scope, inner: Posed) -> Posed:
        if (M := self._operator) is None:
            image = super()._apply(scope, inner)
        else:
            own = Map(lambda x: M.matvec(x.ravel("F")), lambda y: M.rmatvec(y).reshape(inner.shape, order="F"))
            image = own._apply(scope, inner)
        return image if self._shape is None else _reshaped(image, self._shape)


@dataclass(frozen=True)
class Map(LinearMap):
    """Your own linear map. `apply(X)` returns an array of any shape, and `adjoint(y)` takes one of that shape to one of the
    shape of X. `check=True` tests that `vdot(apply(X), y).real == vdot(X, adjoint(y)).real`."""

    apply: Callable[[Array], Any]
    adjoint: Callable[[Array], Any]

    def _apply(self, scope: Scope, inner: Posed) -> Posed:
        image = self.apply(np.zeros(inner.shape, inner.element))
        return self._onto(scope, inner, np.shape(image), element_of(image))

    def _onto(self, scope: Scope, inner: Posed, shape: Shape, element: Element) -> Posed:
        def apply(x: int, _length: int, out: int, _out_length: int) -> None:
            copy_out("what apply returned", self.apply(copy_in(x, inner.shape, inner.element)), out, shape, element)

        def adjoint(y: int, _length: int, out: int, _out_length: int) -> None:
            back = self.adjoint(copy_in(y, shape, element))
            # Among real matrices, the adjoint of a complex map is the real part of its complex one.
            if np.iscomplexobj(back) and inner.element is np.float64:
                back = back.real
            copy_out("what adjoint returned", back, out, inner.shape, inner.element)

        callbacks = (scope.call.callback(MAP_FN, apply), scope.call.callback(MAP_FN, adjoint))
        own = Handle("map", "map_callbacks", math.prod(shape), _flag(element), *callbacks, None)
        image = Posed(Handle("map", "map_compose", own, inner.handle), shape, element)
        return _reshaped(image, shape) if len(shape) > 1 and math.prod(shape) > 0 else image


def require_map(given: object) -> None:
    if not isinstance(given, LinearMap | Image):
        raise TypeError(f"the map is a {type(given).__name__}; wrap it in Product, Matrix or Map")


def variables_of(given: LinearMap | Image) -> Iterator[Image]:
    return given._variables() if isinstance(given, Image) else iter(())


def only_variable(scope: Scope, what: str) -> Image:
    if len(scope.numbers) > 1:
        raise ValueError(f"there are several variables, so {what}")
    return next(iter(scope.numbers))


def posed(scope: Scope, given: LinearMap | Image) -> Posed:
    image = (
        given if isinstance(given, Image) else given(only_variable(scope, "call each map on one, as in Diagonal()(X)"))
    )
    return image._pose(scope)


@dataclass(frozen=True)
class Misfit:
    """f1 as the sum of `weights * (image - values)**2 / 2`, or of the `loss` or `entry_loss` given to solve().

    `values` has the shape of the image, and NaN marks a gap.
    """

    map: LinearMap | Image
    values: Any
    weights: Any = None

    def __post_init__(self) -> None:
        require_map(self.map)

    def _variables(self) -> Iterator[Image]:
        return variables_of(self.map)

    def _size_of_x(self) -> Shape | None:
        return None if isinstance(self.map, Image) else self.map._size_of_x(np.shape(self.values))

    def _pose(self, scope: Scope, entry_loss: EntryLoss | None) -> None:
        element = element_of(self.values)
        values = doubles("values", self.values, element)
        weights = None if self.weights is None else shaped("weights", self.weights, values.shape)
        if isinstance(self.map, Map):
            image = self.map._onto(scope, posed(scope, Identity()), values.shape, element)
        else:
            image = posed(scope, self.map)
        loss = entry_callback(scope.call, entry_loss, image.element)
        arguments = (*as_matrix(values.shape), values, _flag(element), weights, loss, None)
        invoke("problem_set_misfit", scope.problem, image.handle, *arguments)


@dataclass(frozen=True)
class Linear:
    """f1 as `vdot(C, X).real`, for a dense or sparse C, which fixes the size of X. `Linear({X: C, Y: D})` is the sum of two."""

    C: Any

    def _variables(self) -> Iterator[Image]:
        return iter(self.C if isinstance(self.C, Mapping) else ())

    def _size_of_x(self) -> Shape | None:
        return None if isinstance(self.C, Mapping) else tuple(np.shape(self.C))

    def _pose(self, scope: Scope, entry_loss: EntryLoss | None) -> None:
        if entry_loss is not None:
            raise ValueError("entry_loss cannot go with a Linear f1")
        costs = self.C if isinstance(self.C, Mapping) else {only_variable(scope, "give Linear({X: C})"): self.C}
        for variable, C in costs.items():
            number = scope.number_of(variable)
            if is_sparse(C):
                invoke("problem_set_linear_sparse_of", scope.problem, number, *_triplets("C", C))
                continue
            element = element_of(C)
            values = doubles("C", C, element)
            invoke("problem_set_linear_of", scope.problem, number, *as_matrix(values.shape), values, _flag(element))
