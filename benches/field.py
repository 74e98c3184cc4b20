"""Classic problems outside completion, beside FISTA in NumPy."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from problems import Array

import specopt

HEADER = "Problem | FISTA's calls | specopt's | Share | FISTA, s | specopt, s | Through a map, s"
TOLERANCE = 1e-6
# FISTA gives up after this many calls. specopt gets as much time as FISTA took, and ten seconds at least.
MOST_CALLS = 6000


@dataclass
class Problem:
    name: str
    f1: Callable[[Array], tuple[float, Array]]
    size: tuple[int, int]
    # The nuclear norm's weight, or None for density matrices.
    weight: float | None
    misfit: specopt.Misfit | None = None

    def terms(self) -> dict[str, Any]:
        if self.weight is None:
            return {"structure": "symmetric", "penalty": "simplex", "weight": 1}
        return {"penalty": "nuclear", "weight": self.weight}

    def prox(self, z: Array, step: float) -> Array:
        if self.weight is not None:
            u, s, vt = np.linalg.svd(z, full_matrices=False)
            return np.asarray(u * np.maximum(s - step * self.weight, 0) @ vt)
        values, vectors = np.linalg.eigh(z)
        level = np.max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1))
        return np.asarray(vectors * np.maximum(values - level, 0) @ vectors.T)


def fista(problem: Problem) -> float:
    """The calls that FISTA with backtracking and restarts makes, until its gradient mapping meets the tolerance."""
    x = anchor = problem.prox(np.zeros(problem.size), 1)
    step = 1.0
    calls = since_restart = 0
    while calls < MOST_CALLS:
        value, gradient = problem.f1(anchor)
        calls += 1
        step *= 1.1
        while True:
            following = problem.prox(anchor - step * gradient, step)
            move = following - anchor
            bound = value + np.vdot(gradient, move) + np.vdot(move, move) / (2 * step)
            calls += 1
            if problem.f1(following)[0] <= bound + 1e-14 * abs(value):
                break
            step /= 2
        if np.linalg.norm(move) <= TOLERANCE * step * np.linalg.norm(gradient):
            return calls
        since_restart = 0 if np.vdot(move, following - x) < 0 else since_restart + 1
        anchor = following + since_restart / (since_restart + 3) * (following - x)
        x = following
    return math.inf


def features(random: np.random.Generator, count: int, width: int, correlation: float) -> Array:
    """Each column is correlated with the one before it."""
    columns = random.normal(size=(count, width))
    for k in range(1, width):
        columns[:, k] = correlation * columns[:, k - 1] + math.sqrt(1 - correlation**2) * columns[:, k]
    return columns


def regression(random: np.random.Generator, name: str, largest_unit: float) -> Problem:
    standard = features(random, 400, 120, 0.9)
    y = standard @ random.normal(size=(120, 4)) @ random.normal(size=(4, 80)) + 3 * random.normal(size=(400, 80))
    a = standard * random.permutation(np.geomspace(1, largest_unit, 120))

    def f1(x: Array) -> tuple[float, Array]:
        misfit = a @ x - y
        return float(np.vdot(misfit, misfit)) / 2, a.T @ misfit

    return Problem(name, f1, (120, 80), 1000, specopt.Misfit(specopt.Product(a), y))


def side_features(random: np.random.Generator) -> Problem:
    a, b = features(random, 400, 60, 0.7), features(random, 300, 50, 0.7)
    y = a @ random.normal(size=(60, 3)) @ random.normal(size=(3, 50)) @ b.T + 10 * random.normal(size=(400, 300))
    seen = random.random(y.shape) < 0.05

    def f1(x: Array) -> tuple[float, Array]:
        misfit = seen * (a @ x @ b.T - y)
        return float(np.vdot(misfit, misfit)) / 2, a.T @ misfit @ b

    misfit = specopt.Misfit(specopt.Product(a, b), np.where(seen, y, np.nan))
    return Problem("Side features", f1, (60, 50), 3000, misfit)


def many_labels(random: np.random.Generator) -> Problem:
    a = features(random, 1000, 80, 0.8)
    odds = a @ random.normal(size=(80, 3)) @ random.normal(size=(3, 30)) / 10
    y = 1.0 * (odds > random.logistic(size=odds.shape))

    def f1(x: Array) -> tuple[float, Array]:
        z = a @ x
        return float(np.sum(np.logaddexp(0, z) - y * z)), a.T @ (0.5 + np.tanh(z / 2) / 2 - y)

    return Problem("Logistic regression", f1, (80, 30), 100)


def tomography(random: np.random.Generator) -> Problem:
    n = 300
    state = random.normal(size=(n, 2))
    probes = random.normal(size=(2, 4000, n))
    b = np.sum((probes[0] @ state) * (probes[1] @ state), axis=1) / np.vdot(state, state)
    b += 0.05 * random.normal(size=len(b))

    def f1(x: Array) -> tuple[float, Array]:
        misfit = np.sum((probes[0] @ x) * probes[1], axis=1) - b
        gradient = probes[0].T * misfit @ probes[1]
        return float(misfit @ misfit) / 2, (gradient + gradient.T) / 2

    return Problem("A density matrix", f1, (n, n), None)


def problems() -> Iterator[Problem]:
    random = np.random.default_rng(0)
    yield regression(random, "Regression", 1)
    yield side_features(random)
    yield many_labels(random)
    yield tomography(random)
    yield regression(random, "Regression in units 1000 apart", 1000)


def row(problem: Problem) -> list[object]:
    began = time.perf_counter()
    theirs = fista(problem)
    their_seconds = time.perf_counter() - began

    own = specopt.solve(problem.f1, problem.size, time_limit=max(their_seconds, 10), **problem.terms())
    ours = own.evaluations if own.outcome == "converged" else math.inf
    mapped = None if problem.misfit is None else specopt.solve(problem.misfit, **problem.terms())
    through_map = "" if mapped is None else mapped.seconds if mapped.outcome == "converged" else mapped.outcome
    calls = ["not reached" if math.isinf(count) else int(count) for count in (theirs, ours)]
    share = "" if math.isinf(theirs + ours) else ours / theirs
    return [problem.name, *calls, share, their_seconds, own.seconds, through_map]
