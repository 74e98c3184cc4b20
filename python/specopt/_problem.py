"""The general problem, from built-in terms and the user's own."""

import math
import operator
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from specopt._arrays import Shape, integers, length_in_doubles, shaped
from specopt._call import Call, Watcher
from specopt._constraints import OnImage
from specopt._library import Handle, invoke
from specopt._maps import Linear, Misfit
from specopt._observations import observe
from specopt._result import Arrangement, Result, show_warnings
from specopt._signatures import STRUCTURES
from specopt._terms import EntryLoss, FactoredLoss, Function, Prox, Smooth, Terms


@dataclass(frozen=True)
class Factors:
    """The start `u @ diag(s) @ v.conj().T`, which is never formed. The columns need not be orthonormal."""

    u: Any
    s: Any
    v: Any


def solve(
    f1: Any,
    size: int | Sequence[int] | None = None,
    *,
    weights: Any = None,
    entry_loss: EntryLoss | None = None,
    structure: Literal["singular_values", "complex", "symmetric", "hermitian", "general"] = "singular_values",
    penalty: str | None = None,
    weight: float | None = None,
    shape: float | None = None,
    f2: Smooth | None = None,
    h: Function | None = None,
    prox: Prox | None = None,
    tau: tuple[float, float] | None = None,
    ridge: float | None = None,
    ball: float | None = None,
    box: tuple[float, float] | None = None,
    semidefinite: bool = False,
    subject_to: OnImage | Sequence[OnImage] = (),
    blocks: tuple[Sequence[int], Sequence[int]] | None = None,
    curvature: tuple[float, float, float, float] | None = None,
    projection: Function | None = None,
    start: Any = None,
    check: bool = False,
    progress: Watcher | None = None,
    verbose: bool = False,
    **options: object,
) -> Result:
    """Minimises f1(X) + f2(σ(X)) + h(σ(X)). There are four ways to give f1:

    - Data, as for complete(). f1 sums the option `loss` over its entries, times their `weights`. For a loss of your
      own, `entry_loss(predictions, observed)` takes two vectors and returns `(values, derivatives)`.
    - A Misfit of a linear map, with the same losses, or a Linear. Give a `size` unless they fix it.
    - A function of an X of this `size`, which returns `(value, gradient)`, or `(inf, None)` outside its domain.
    - A FactoredLoss, with a `size`.

    With the structure "complex" or "hermitian", X is complex, and a gradient is ∂f/∂Re X + i ∂f/∂Im X.

    `f2(s)` returns `(value, gradient)`, `h(s)` a value, and `prox(s, t)` the u that minimises t h(u) + |u - s|² / 2.
    `s` may be unsorted or negative. With the structure "general" it is X itself.

    `penalty` with its `weight` and `shape`, `tau=(weight, width)`, `ridge`, `ball`, `semidefinite` and
    `box=(lower, upper)` on the spectrum are the built-in terms.

    `subject_to` lists Bounds, L1 and Term. With them f1 may be None, and the result has `multipliers` and `violation`.

    `blocks` is `(heights, widths)`, and `curvature` is `(m1, M1, m2, M2)` with NaN for unknown. `start` is an
    array, `Factors` or an earlier result. `check=True` tests your functions first. Other keywords are as for complete().
    """
    is_data = not (f1 is None or callable(f1) or isinstance(f1, FactoredLoss | Misfit | Linear))
    if structure not in STRUCTURES:
        raise ValueError(f"structure is {structure!r}; it must be one of {', '.join(STRUCTURES)}")
    if (penalty is None) != (weight is None):
        raise ValueError("give both penalty and weight, or neither")
    if (h is None) != (prox is None):
        raise ValueError("give both h and prox, or neither")
    if not is_data and weights is not None:
        raise ValueError("weights need data in place of f1; a Misfit takes its own")
    if not (is_data or isinstance(f1, Misfit | Linear)) and entry_loss is not None:
        raise ValueError("entry_loss needs data or a Misfit in place of f1")

    call = Call(options, progress, verbose)
    data = observe(f1, weights, call.options) if is_data else None
    fixed_size = f1._size_of_x() if isinstance(f1, Misfit | Linear) else None
    x_shape = _shape_of_x(size, fixed_size if data is None else data.shape)
    problem = Handle("problem", "problem_new", STRUCTURES[structure], x_shape[0], math.prod(x_shape[1:]))
    element = np.complex128 if structure in ("complex", "hermitian") else np.float64
    terms = Terms(problem, call, x_shape, element, is_general=structure == "general")

    if isinstance(f1, FactoredLoss):
        terms.set_f1_operator(f1)
    elif isinstance(f1, Misfit | Linear):
        f1._pose(terms, entry_loss)
    elif callable(f1):
        terms.set_f1(f1)
    elif data is not None and entry_loss is None:
        invoke("problem_set_observations", problem, data.handle)
    elif data is not None and entry_loss is not None:
        terms.set_entry_loss(data.handle, entry_loss)
    if f2 is not None:
        terms.set_f2(f2)
    if h is not None and prox is not None:
        terms.set_h(h, prox)
    if projection is not None:
        terms.set_projection(projection)

    arrangements = {"x": Arrangement(x_shape), "certificate": Arrangement(x_shape)}
    for position, term in enumerate([subject_to] if isinstance(subject_to, OnImage) else subject_to):
        if not isinstance(term, OnImage):
            raise TypeError(f"subject_to holds a {type(term).__name__}; give Bounds, L1 or Term")
        arrangements[f"multipliers_{position}"] = Arrangement(term._pose(terms))

    if penalty is not None and weight is not None:
        invoke("problem_set_penalty", problem, penalty, float(weight), math.nan if shape is None else float(shape))
    if tau is not None:
        invoke("problem_set_tau", problem, *_numbers("tau", tau, 2))
    if ridge is not None:
        invoke("problem_set_ridge", problem, float(ridge))
    if ball is not None:
        invoke("problem_set_ball", problem, float(ball))
    if box is not None:
        invoke("problem_set_box", problem, *_numbers("box", box, 2))
    if semidefinite:
        invoke("problem_set_semidefinite", problem, 1)
    if curvature is not None:
        invoke("problem_set_curvature", problem, *_numbers("curvature", curvature, 4))
    if blocks is not None:
        heights, widths = (integers("blocks", sizes) for sizes in blocks)
        invoke("problem_set_blocks", problem, heights, heights.size, widths, widths.size)
    if start is not None:
        _set_start(terms, start)

    def work() -> Handle:
        if check:
            invoke("problem_check", problem, call.options)
        return Handle("result", "solve", problem, call.options)

    result = Result(call.run(work), None if data is None else data.labels, arrangements)
    show_warnings(result)
    return result


def solve_sdpa(
    path: str | os.PathLike[str],
    *,
    start: Result | None = None,
    progress: Watcher | None = None,
    verbose: bool = False,
    **options: object,
) -> Result:
    """Solves a file in SDPA's sparse format with one semidefinite block: minimise -<F0, X> with <Fi, X> = c[i].

    The objective is the negative of the optimum that SDPLIB lists. Keywords are as for solve().
    """
    call = Call(options, progress, verbose)
    problem = Handle("problem", "problem_read_sdpa", path)
    if start is not None:
        invoke("problem_set_start_result", problem, start._require_handle())
    result = Result(call.run(lambda: Handle("result", "solve", problem, call.options)))
    show_warnings(result)
    return result


def _shape_of_x(size: Any, of_data: Shape | None) -> Shape:
    if size is None:
        if of_data is None:
            raise TypeError("give the size of X after f1")
        return of_data
    shape = tuple(map(operator.index, np.atleast_1d(size)))
    if len(shape) not in (1, 2):
        raise ValueError(f"size is {size}; it must be that of a vector or a matrix")
    if of_data not in (None, shape):
        raise ValueError(f"size is {size}, but the data gives X the shape {of_data}")
    return shape


def _numbers(name: str, given: Sequence[float], count: int) -> list[float]:
    return [float(number) for number in shaped(name, given, (count,))]


def _set_start(terms: Terms, start: Any) -> None:
    if isinstance(start, Factors):
        rank = np.size(start.s)
        sides = zip("uv", (start.u, start.v), (*terms.shape, 1))
        u, v = (shaped(name, factor, (side, rank), terms.element) for name, factor, side in sides)
        invoke("problem_set_start_factors", terms.problem, rank, u, shaped("s", start.s, (rank,)), v)
        return
    if isinstance(start, Result) and start._handle is not None:
        invoke("problem_set_start_result", terms.problem, start._handle)
        return
    x = shaped("start", start.x if isinstance(start, Result) else start, terms.shape, terms.element)
    invoke("problem_set_start", terms.problem, x, length_in_doubles(x))
