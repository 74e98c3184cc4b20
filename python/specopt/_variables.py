"""Variables, and the terms on their own spectra."""

import itertools
import math
import operator
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from specopt._arrays import Element, Shape, doubles, length_in_doubles, shaped
from specopt._call import Call
from specopt._images import Image, Posed, Scope, as_matrix
from specopt._library import Handle, invoke
from specopt._result import Found, Result
from specopt._signatures import STRUCTURES
from specopt._terms import Function, Prox, Smooth, Terms

Structure = Literal["singular_values", "complex", "symmetric", "hermitian", "general"]
_SERIALS = itertools.count()


@dataclass(frozen=True)
class Factors:
    """The start `u @ diag(s) @ v.conj().T`, which is never formed. The columns need not be orthonormal."""

    u: Any
    s: Any
    v: Any


def numbers_of(name: str, given: Sequence[float], count: int) -> list[float]:
    return [float(number) for number in shaped(name, given, (count,))]


def shape_of(size: Any) -> Shape:
    shape = tuple(map(operator.index, np.atleast_1d(size)))
    if len(shape) not in (1, 2):
        raise ValueError(f"size is {size}; it must be that of a vector or a matrix")
    return shape


@dataclass(frozen=True, eq=False, kw_only=True)
class OnSpectrum:
    """f2 + h, with the keywords of solve()."""

    structure: Structure | None = None
    penalty: str | None = None
    weight: Any = None
    shape: float | None = None
    f2: Smooth | None = None
    h: Function | None = None
    prox: Prox | None = None
    tau: tuple[float, float] | None = None
    ridge: float | None = None
    ball: float | None = None
    box: tuple[float, float] | None = None
    semidefinite: bool = False
    max_rank: int | None = None

    def __post_init__(self) -> None:
        if self.structure is not None and self.structure not in STRUCTURES:
            raise ValueError(f"structure is {self.structure!r}; it must be one of {', '.join(STRUCTURES)}")
        if (self.penalty is None) != (self.weight is None):
            raise ValueError("give both penalty and weight, or neither")
        if (self.h is None) != (self.prox is None):
            raise ValueError("give both h and prox, or neither")
        if np.ndim(self.weight) > (self.penalty == "nuclear"):
            raise ValueError("only the penalty nuclear takes a weight for each value, as a vector")

    def _structure_for(self, size: Shape) -> str:
        return self.structure or ("general" if len(size) == 1 else "singular_values")

    def _described(self, call: Call, size: Shape) -> Terms:
        """A problem of this size with these terms, and nothing else."""
        structure = self._structure_for(size)
        problem = Handle("problem", "problem_new", STRUCTURES[structure], *as_matrix(size))
        terms = Terms(problem, call, size, _element_of(structure), is_general=structure == "general")
        if self.f2 is not None:
            terms.set_f2(self.f2)
        if self.h is not None and self.prox is not None:
            terms.set_h(self.h, self.prox)
        if np.ndim(self.weight) == 1:
            weights = doubles("weight", self.weight)
            invoke("problem_set_weighted_nuclear", problem, weights, weights.size)
        elif self.penalty is not None:
            shape = math.nan if self.shape is None else float(self.shape)
            invoke("problem_set_penalty", problem, self.penalty, float(self.weight), shape)
        if self.tau is not None:
            invoke("problem_set_tau", problem, *numbers_of("tau", self.tau, 2))
        if self.ridge is not None:
            invoke("problem_set_ridge", problem, float(self.ridge))
        if self.ball is not None:
            invoke("problem_set_ball", problem, float(self.ball))
        if self.box is not None:
            invoke("problem_set_box", problem, *numbers_of("box", self.box, 2))
        if self.semidefinite:
            invoke("problem_set_semidefinite", problem, 1)
        if self.max_rank is not None:
            invoke("problem_set_max_rank", problem, operator.index(self.max_rank))
        return terms


def _element_of(structure: str) -> Element:
    return np.complex128 if structure in ("complex", "hermitian") else np.float64


@dataclass(frozen=True, eq=False, repr=False)
class Variable(OnSpectrum, Image):
    """A matrix or a vector of this `size`, with the terms on its own spectrum. Its keywords are those of solve().

    Unless `structure` says otherwise, the spectrum of a matrix is its singular values, and that of a vector its elements.
    """

    size: int | Sequence[int]
    _: KW_ONLY
    start: Any = None
    # A problem numbers its variables in the order that they were made. A result knows them by their keys.
    _serial: int = field(default_factory=lambda: next(_SERIALS), init=False)
    _key: uuid.UUID = field(default_factory=uuid.uuid4, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        shape_of(self.size)

    def __repr__(self) -> str:
        return f"Variable({self.size!r})"

    @property
    def _size(self) -> Shape:
        return shape_of(self.size)

    @property
    def _element(self) -> Element:
        return _element_of(self._structure_for(self._size))

    def _variables(self) -> Iterator[Image]:
        yield self

    def _pose(self, scope: Scope) -> Posed:
        return Posed(Handle("map", "map_variable", scope.number_of(self)), self._size, self._element)

    def _as_problem(self, call: Call) -> Terms:
        terms = self._described(call, self._size)
        if self.start is not None:
            set_start(terms, self.start)
        return terms


def set_start(terms: Terms, start: Any) -> None:
    """From an array, Factors, a result, or one variable of a result."""
    if isinstance(start, Factors):
        rank = np.size(start.s)
        sides = zip("uv", (start.u, start.v), (*terms.shape, 1))
        u, v = (shaped(name, factor, (side, rank), terms.element) for name, factor, side in sides)
        invoke("problem_set_start_factors", terms.problem, rank, u, shaped("s", start.s, (rank,)), v)
        return
    if isinstance(start, Result) and start._handle is not None:
        invoke("problem_set_start_result", terms.problem, start._handle)
        return
    x = shaped("start", start.x if isinstance(start, Result | Found) else start, terms.shape, terms.element)
    invoke("problem_set_start", terms.problem, x, length_in_doubles(x))
