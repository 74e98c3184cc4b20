"""The few calls of libspecopt that the benchmarks need, through ctypes."""

import ctypes
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ctypes import c_double, c_int32, c_int64, c_void_p
from pathlib import Path

import numpy as np
from problems import Array, Entries, Factors

BUILD = Path(__file__).resolve().parent.parent / "build"
LIBRARY = ctypes.CDLL(str(next(p for p in BUILD.glob("*specopt.*") if p.suffix in (".so", ".dylib", ".dll"))))
LIBRARY.specopt_last_error.restype = ctypes.c_char_p
PROGRESS = ctypes.CFUNCTYPE(c_int32, c_void_p, c_int64, c_double, c_double, c_int64, c_double)
SINGULAR_VALUES = 200


def call(name: str, *arguments: object) -> None:
    def as_c(value: object) -> object:
        if isinstance(value, np.ndarray):
            return c_void_p(value.ctypes.data)
        if isinstance(value, str):
            return value.encode()
        return c_int64(value) if isinstance(value, int) else c_double(value) if isinstance(value, float) else value

    if LIBRARY[f"specopt_{name}"](*map(as_c, arguments)) != 0:
        raise RuntimeError(LIBRARY.specopt_last_error().decode())


@contextmanager
def handle(kind: str, maker: str, *arguments: object) -> Iterator[c_void_p]:
    made = c_void_p()
    call(maker, *arguments, ctypes.byref(made))
    try:
        yield made
    finally:
        call(f"{kind}_free", made)


@contextmanager
def options(settings: dict[str, object]) -> Iterator[c_void_p]:
    with handle("options", "options_new") as made:
        for name, value in settings.items():
            call("options_set", made, name, str(value))
        yield made


@contextmanager
def observations(data: Entries) -> Iterator[c_void_p]:
    arguments = (*data.shape, len(data.values), data.rows, data.cols, data.values, None, 0, None)
    with handle("observations", "observations_new", *arguments) as made:
        yield made


def field(result: c_void_p, name: str) -> Array:
    rows, cols, length = c_int64(), c_int64(), c_int64()
    call("result_size", result, name, *map(ctypes.byref, (rows, cols, length)))
    values = np.empty((rows.value, cols.value), order="F")
    call("result_get", result, name, values, length)
    return values


def nuclear(
    data: Entries, weight: float, watch: Callable[[float, float], bool], **settings: object
) -> tuple[Factors, float]:
    """Solves until `watch(seconds, objective)` is true. Gives X, and the seconds until it was certified too."""
    with ExitStack() as stack:
        seen, chosen = stack.enter_context(observations(data)), stack.enter_context(options(settings))
        problem = stack.enter_context(handle("problem", "problem_new", c_int32(SINGULAR_VALUES), *data.shape))
        call("problem_set_observations", problem, seen)
        call("problem_set_penalty", problem, "nuclear", float(weight), 1.0)
        began = time.perf_counter()
        progress = PROGRESS(lambda _data, _iteration, objective, *_: watch(time.perf_counter() - began, objective))
        call("options_set_progress", chosen, progress, None)
        result = stack.enter_context(handle("result", "solve", problem, chosen))
        seconds = time.perf_counter() - began
        return Factors(field(result, "u") * field(result, "s").T, field(result, "v")), seconds


def complete(train: Entries, test: Entries, **settings: object) -> tuple[Array, dict[str, float], float]:
    """The predictions for `test`, some numbers of the result, and the seconds of the fit, from the triplets on."""
    began = time.perf_counter()
    with observations(train) as seen, options(settings) as chosen, handle("result", "complete", seen, chosen) as result:
        seconds, predictions = time.perf_counter() - began, np.empty(len(test.values))
        call("result_predict", result, len(predictions), test.rows, test.cols, 0, predictions)
        return predictions, {name: field(result, name).item() for name in ("weight", "shape", "rank")}, seconds


def robust_pca(matrix: Array, tolerance: float) -> Array:
    data = np.asfortranarray(matrix)
    with options({"tol": tolerance}) as chosen, handle("result", "robust_pca", *data.shape, data, chosen) as result:
        return field(result, "x")
