"""Linear maps of X, and the forms of f1 that they give."""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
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
from specopt._library import Handle, invoke
from specopt._signatures import BASE, MAP_FN
from specopt._terms import EntryLoss, Terms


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


def as_matrix(shape: Shape) -> tuple[int, int]:
    return (shape[0], math.prod(shape[1:])) if shape else (1, 1)


class BuiltInMap:
    """A map that the library holds. It has its own copy of the arrays, and any number of problems can use it."""

    _handle: Handle

    def _size_of_x(self, image: Shape) -> Shape | None:
        rows, cols = ctypes.c_int64(), ctypes.c_int64()
        invoke("map_size_of_x", self._handle, *as_matrix(image), ctypes.byref(rows), ctypes.byref(cols))
        if rows.value == 0:
            return None
        return (rows.value,) if len(image) == 1 and cols.value == 1 else (rows.value, cols.value)

    def _image(self, terms: Terms) -> tuple[Shape, Element]:
        rows, cols = ctypes.c_int64(), ctypes.c_int64()
        invoke("problem_size_of_image", terms.problem, self._handle, ctypes.byref(rows), ctypes.byref(cols))
        is_matrix = isinstance(self, Identity | Product) and (len(terms.shape) == 2 or cols.value > 1)
        return (rows.value, cols.value) if is_matrix else (rows.value,), terms.element

    def _for(self, _terms: Terms, _image: Shape, _element: Element) -> Handle:
        return self._handle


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
    """`left @ X @ right.T`, where None is the identity. It fixes the size of X. A sparse matrix is made dense."""

    def __init__(self, left: Any, right: Any = None) -> None:
        element = element_of(left, right)

        def side(name: str, given: Any) -> tuple[object, ...]:
            if given is None:
                return 0, 0, None
            values = matrix(name, given.toarray() if is_sparse(given) else given, element)
            return *values.shape, values

        self._handle = Handle("map", "map_product", *side("left", left), *side("right", right), _flag(element))


class Matrix(BuiltInMap):
    """`M @ X.ravel("F")`, for a dense or sparse M."""

    def __init__(self, M: Any) -> None:
        if is_sparse(M):
            triplets = _triplets("M", M)
            self._handle = Handle("map", "map_sparse", *M.shape, *triplets)
            return
        element = element_of(M)
        values = matrix("M", M, element)
        self._handle = Handle("map", "map_matrix", *values.shape, values, _flag(element))


@dataclass(frozen=True)
class Map:
    """Your own linear map. `apply(X)` returns an array of any shape, and `adjoint(y)` takes one of that shape to one of the
    shape of X. `check=True` tests that `vdot(apply(X), y).real == vdot(X, adjoint(y)).real`."""

    apply: Callable[[Array], Any]
    adjoint: Callable[[Array], Any]

    def _size_of_x(self, _image: Shape) -> Shape | None:
        return None

    def _image(self, terms: Terms) -> tuple[Shape, Element]:
        image = self.apply(np.zeros(terms.shape, terms.element))
        return np.shape(image), element_of(image)

    def _for(self, terms: Terms, image: Shape, element: Element) -> Handle:
        def apply(x: int, _length: int, out: int, _out_length: int) -> None:
            copy_out("what apply returned", self.apply(copy_in(x, terms.shape, terms.element)), out, image, element)

        def adjoint(y: int, _length: int, out: int, _out_length: int) -> None:
            back = self.adjoint(copy_in(y, image, element))
            # Among real matrices, the adjoint of a complex map is the real part of its complex one.
            if np.iscomplexobj(back) and terms.element is np.float64:
                back = back.real
            copy_out("what adjoint returned", back, out, terms.shape, terms.element)

        callbacks = (terms.call.callback(MAP_FN, apply), terms.call.callback(MAP_FN, adjoint))
        return Handle("map", "map_callbacks", math.prod(image), _flag(element), *callbacks, None)


LinearMap = BuiltInMap | Map


def require_map(given: object) -> None:
    if not isinstance(given, LinearMap):
        raise TypeError(f"the map is a {type(given).__name__}; wrap it in Product, Matrix or Map")


@dataclass(frozen=True)
class Misfit:
    """f1 as the sum of `weights * (map(X) - values)**2 / 2`, or of the `loss` or `entry_loss` given to solve().

    `values` has the shape of the map's image, and NaN marks a gap.
    """

    map: LinearMap
    values: Any
    weights: Any = None

    def __post_init__(self) -> None:
        require_map(self.map)

    def _size_of_x(self) -> Shape | None:
        return self.map._size_of_x(np.shape(self.values))

    def _pose(self, terms: Terms, entry_loss: EntryLoss | None) -> None:
        element = element_of(self.values)
        values = doubles("values", self.values, element)
        weights = None if self.weights is None else shaped("weights", self.weights, values.shape)
        handle = self.map._for(terms, values.shape, element)
        loss = terms.entry_callback(entry_loss, element if isinstance(self.map, Map) else terms.element)
        arguments = (*as_matrix(values.shape), values, _flag(element), weights, loss, None)
        invoke("problem_set_misfit", terms.problem, handle, *arguments)


@dataclass(frozen=True)
class Linear:
    """f1 as `vdot(C, X).real`, for a dense or sparse C. It fixes the size of X."""

    C: Any

    def _size_of_x(self) -> Shape | None:
        return tuple(np.shape(self.C))

    def _pose(self, terms: Terms, entry_loss: EntryLoss | None) -> None:
        if entry_loss is not None:
            raise ValueError("entry_loss cannot go with a Linear f1")
        if is_sparse(self.C):
            invoke("problem_set_linear_sparse", terms.problem, *_triplets("C", self.C))
            return
        element = element_of(self.C)
        values = doubles("C", self.C, element)
        invoke("problem_set_linear", terms.problem, *as_matrix(values.shape), values, _flag(element))
