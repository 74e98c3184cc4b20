"""The general problem, from built-in terms and the user's own."""

import ctypes
import os
from collections.abc import Sequence
from typing import Any

from specopt._arrays import Shape, integers
from specopt._call import Call, Watcher
from specopt._constraints import OnImage
from specopt._images import Scope
from specopt._library import Handle, invoke
from specopt._maps import Linear, Misfit, variables_of
from specopt._observations import observe
from specopt._result import Arrangement, Result, show_warnings
from specopt._terms import EntryLoss, FactoredLoss, Function, Prox, Smooth, joined_callback
from specopt._variables import Structure, Variable, numbers_of, set_start, shape_of


def solve(
    f1: Any,
    size: int | Sequence[int] | Variable | Sequence[Variable] | None = None,
    *,
    weights: Any = None,
    entry_loss: EntryLoss | None = None,
    structure: Structure | None = None,
    penalty: str | None = None,
    weight: Any = None,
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

    `subject_to` lists Bounds, L1, GroupNorm, Ball, Semidefinite, Spectral and Term. With them f1 may be None, and the
    result has `multipliers`, `images` and `violation`.

    A problem that is written in Variables has those, each with its own terms, and `result[X]` is one of them. For a
    function f1, list them in place of the size: `f1(X, c)` then returns `(value, (gradient of X, gradient of c))`.

    `blocks` is `(heights, widths)`, and `curvature` is `(m1, M1, m2, M2)` with NaN for unknown. `start` is an
    array, `Factors` or an earlier result. `check=True` tests your functions first. Other keywords are as for complete().
    """
    is_data = not (f1 is None or callable(f1) or isinstance(f1, FactoredLoss | Misfit | Linear))
    if not is_data and weights is not None:
        raise ValueError("weights need data in place of f1; a Misfit takes its own")
    if not (is_data or isinstance(f1, Misfit | Linear)) and entry_loss is not None:
        raise ValueError("entry_loss needs data or a Misfit in place of f1")

    subject_to = [subject_to] if isinstance(subject_to, OnImage) else list(subject_to)
    for term in subject_to:
        if not isinstance(term, OnImage):
            raise TypeError(f"subject_to holds a {type(term).__name__}; give terms such as Bounds, L1 or Term")

    call = Call(options, progress, verbose)
    data = observe(f1, weights, call.options) if is_data else None
    own: dict[str, Any] = {
        "structure": structure,
        "penalty": penalty,
        "weight": weight,
        "shape": shape,
        "f2": f2,
        "h": h,
    }
    own |= {"prox": prox, "tau": tau, "ridge": ridge, "ball": ball, "box": box, "semidefinite": semidefinite or None}
    own = {name: value for name, value in own.items() if value is not None}
    variables = _variables(f1, size, subject_to)
    if variables and own:
        raise ValueError(f"this problem is written in Variables, so give {next(iter(own))} to one of them")
    if not variables:
        fixed_size = f1._size_of_x() if isinstance(f1, Misfit | Linear) else None
        own.setdefault("structure", "singular_values")
        x_shape = _shape_of_x(size, fixed_size if data is None else data.shape)
        variables = [Variable(x_shape, **own)]
    is_of_one = is_data or isinstance(f1, FactoredLoss) or blocks is not None
    if len(variables) > 1 and (is_of_one or not isinstance(start, Result | None)):
        raise ValueError(
            "data, a FactoredLoss, blocks and an array as the start are for one variable; there are several"
        )

    terms = variables[0]._as_problem(call)
    problem = terms.problem
    for variable in variables[1:]:
        invoke("problem_add_variable", problem, variable._as_problem(call).problem, ctypes.byref(ctypes.c_int64()))
    scope = Scope(problem, call, {variable: number for number, variable in enumerate(variables)})

    if isinstance(f1, FactoredLoss):
        terms.set_f1_operator(f1)
    elif isinstance(f1, Misfit | Linear):
        f1._pose(scope, entry_loss)
    elif callable(f1) and _lists_variables(size):
        parts = [(variable._size, variable._element) for variable in variables]
        invoke("problem_set_f1", problem, joined_callback(call, f1, parts), None)
    elif callable(f1):
        terms.set_f1(f1)
    elif data is not None and entry_loss is None:
        invoke("problem_set_observations", problem, data.handle)
    elif data is not None and entry_loss is not None:
        terms.set_entry_loss(data.handle, entry_loss)
    if projection is not None:
        terms.set_projection(projection)

    arrangements = {"x": Arrangement(terms.shape), "certificate": Arrangement(terms.shape)}
    for number, variable in enumerate(variables):
        arrangements[f"x_{number}"] = arrangements[f"certificate_{number}"] = Arrangement(variable._size)
    for position, term in enumerate(subject_to):
        arrangements[f"multipliers_{position}"] = arrangements[f"images_{position}"] = Arrangement(term._pose(scope))

    if curvature is not None:
        invoke("problem_set_curvature", problem, *numbers_of("curvature", curvature, 4))
    if blocks is not None:
        heights, widths = (integers("blocks", sizes) for sizes in blocks)
        invoke("problem_set_blocks", problem, heights, heights.size, widths, widths.size)
    if start is not None:
        set_start(terms, start)

    def work() -> Handle:
        if check:
            invoke("problem_check", problem, call.options)
        return Handle("result", "solve", problem, call.options)

    result = Result(call.run(work), None if data is None else data.labels, arrangements)
    result._keys = tuple(variable._key for variable in variables)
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
    """Solves a file in SDPA's sparse format: minimise -<F0, X> with <Fi, X> = c[i]. `result.variables` are the blocks of X.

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
    shape = shape_of(size)
    if of_data not in (None, shape):
        raise ValueError(f"size is {size}, but the data gives X the shape {of_data}")
    return shape


def _lists_variables(size: Any) -> bool:
    return isinstance(size, list | tuple) and any(isinstance(given, Variable) for given in size)


def _variables(f1: Any, size: Any, subject_to: Sequence[OnImage]) -> list[Variable]:
    """Those that are listed, or else those that f1 and the terms have, in the order that they were made."""
    if isinstance(size, Variable):
        return [size]
    used = [*(f1._variables() if isinstance(f1, Misfit | Linear) else ())]
    used += [variable for term in subject_to for variable in variables_of(term.map)]
    given = size if _lists_variables(size) else dict.fromkeys(used)
    variables = [variable for variable in given if isinstance(variable, Variable)]
    if len(set(variables)) < len(given):
        raise TypeError("the list after f1, and the keys of a Linear, must be Variables, each given once")
    if _lists_variables(size):
        return variables
    if variables and (size is not None or callable(f1)):
        raise TypeError("this problem is written in Variables; after f1, list them in place of a size")
    return sorted(variables, key=lambda variable: variable._serial)
