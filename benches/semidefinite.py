"""Constrained problems beside SCS. Its tolerance is tightened until its answer is as good as specopt's must be."""

import functools
import importlib.util
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from problems import Array

import specopt

HEADER = "Problem | Rank | specopt, s | SCS, s | Times faster"
# The relative error of the objective, and the relative violation, that both must reach.
ACCURACY = 1e-4
SCS_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6)
# SCS may take this many times as long as specopt, and ten seconds at least.
PATIENCE = 20
# The seconds after which specopt has lost.
TIME_LIMIT = 15


@dataclass
class Program:
    """Minimises <C, X>, or |X - C|² / 2 if `is_distance`, with M vec(X) = b and X semidefinite."""

    name: str
    C: Any
    M: Any
    b: Array
    is_distance: bool = False

    def solve(self, tol: float) -> specopt.Result:
        f1 = self.C if self.is_distance else specopt.Linear(self.C)
        equations = specopt.Bounds(specopt.Matrix(self.M), self.b, self.b)
        return specopt.solve(
            f1, structure="symmetric", semidefinite=True, subject_to=equations, tol=tol, time_limit=TIME_LIMIT
        )

    def objective(self, x: Array) -> float:
        return float(np.sum((x - self.C) ** 2) / 2 if self.is_distance else (self.C * x).sum())

    def error(self, x: Array, optimum: float) -> float:
        violation = np.linalg.norm(self.M @ x.ravel() - self.b) / np.linalg.norm(self.b)
        return max(abs(self.objective(x) / optimum - 1), float(violation))

    @functools.cached_property
    def unpack(self) -> Any:
        """From SCS's packed triangle to vec(X)."""
        n = self.C.shape[0]
        i, j = np.triu_indices(n)
        halves = np.tile(np.where(i == j, 0.5, math.sqrt(0.5)), 2)
        return sp.csc_array((halves, (np.r_[i * n + j, j * n + i], np.tile(np.arange(len(i)), 2))))

    def by_scs(self, tolerance: float, seconds: float) -> Array:
        n = self.C.shape[0]
        c = self.unpack.T @ sp.csr_array(self.C).toarray().ravel()
        rows = sp.csc_matrix(self.M @ self.unpack)
        identity = sp.identity(len(c), format="csc")
        if self.is_distance:
            data = {"P": identity, "A": sp.vstack([rows, -identity], "csc"), "b": np.r_[self.b, 0 * c], "c": -c}
        else:
            # In the dual form, which suits SCS best, X is the multiplier.
            data = {"A": rows.T.tocsc(), "b": c, "c": -self.b}
        cone = {"z": len(self.b) if self.is_distance else 0, "s": [n]}
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "time_limit_secs": seconds, "verbose": False}
        found = importlib.import_module("scs").SCS(data, cone, **settings).solve()
        packed = found["s"][len(self.b) :] if self.is_distance else found["y"]
        return np.asarray(self.unpack @ packed).reshape(n, n)


def diagonal(n: int) -> Any:
    return sp.csr_array((np.ones(n), (np.arange(n), (n + 1) * np.arange(n))), (n, n * n))


def correlation(n: int) -> Program:
    random = np.random.default_rng(0)
    noise = random.uniform(-0.3, 0.3, (n, n))
    given = np.corrcoef(random.normal(size=(n, 5)) @ random.normal(size=(5, 200))) + (noise + noise.T) / 2
    return Program(f"Nearest correlation, n = {n}", given, diagonal(n), np.ones(n), is_distance=True)


def max_cut(n: int) -> Any:
    """C for a random graph with three edges for each node."""
    ends = np.random.default_rng(0).integers(n, size=(2, 3 * n))
    edges = sp.coo_array((np.ones(3 * n), (ends[0], ends[1])), (n, n))
    return (edges + edges.T - sp.diags_array((edges + edges.T).sum(axis=1))) / 4


def bisection(n: int) -> Program:
    """No feasible point is strictly inside the cone."""
    balanced = sp.vstack([diagonal(n), sp.csr_array(np.ones((1, n * n)))])
    return Program(f"Graph bisection, n = {n}", -max_cut(n), balanced, np.r_[np.ones(n), 0])


def sdplib(path: Path) -> Program:
    numbers = np.array(path.read_text().translate(str.maketrans(",{}", "   ")).split(), float)
    count, n = int(numbers[0]), int(numbers[2])
    entries = numbers[3 + count :].reshape(-1, 5)
    k, i, j = entries[:, 0].astype(int), entries[:, 2].astype(int) - 1, entries[:, 3].astype(int) - 1
    halves = np.tile(np.where(i == j, 0.5, 1) * entries[:, 4], 2)
    matrices = sp.csr_array((halves, (np.tile(k, 2), np.r_[i * n + j, j * n + i])), (count + 1, n * n))
    return Program(path.stem, -matrices[[0]].reshape((n, n)), matrices[1:], numbers[3 : 3 + count])


def programs(data: Path | None) -> Iterator[Program]:
    yield from (correlation(50), correlation(500), bisection(120))
    yield from map(sdplib, [] if data is None else sorted(data.glob("sdplib/*.dat-s")))


def row(program: Program) -> list[object]:
    has_scs = importlib.util.find_spec("scs") is not None
    reference = program.solve(1e-6)
    optimum = reference.objective
    if has_scs and not reference.converged:
        optimum = program.objective(program.by_scs(1e-7, 4 * TIME_LIMIT))
    ours = program.solve(1e-5)
    if not has_scs:
        return [program.name, ours.rank, ours.seconds, "not installed", ""]
    is_reached = program.error(ours.x, optimum) <= ACCURACY
    allowed = max(10, PATIENCE * ours.seconds) if ours.converged else 2 * TIME_LIMIT
    for tolerance in SCS_TOLERANCES:
        began = time.perf_counter()
        x = program.by_scs(tolerance, allowed)
        seconds = time.perf_counter() - began
        if program.error(x, optimum) <= ACCURACY:
            own = [ours.seconds, seconds, seconds / ours.seconds] if is_reached else ["not reached", seconds, ""]
            return [program.name, ours.rank, *own]
        if seconds >= allowed:
            break
    if not is_reached:
        return [program.name, ours.rank, "not reached", "not reached", ""]
    return [program.name, ours.rank, ours.seconds, f"over {seconds:.0f}", f"over {seconds / ours.seconds:.0f}"]
