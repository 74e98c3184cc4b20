"""Semidefinite programs with a fixed diagonal, judged by their duals."""

import unittest

import numpy as np
from numpy.linalg import eigvalsh, norm
from support import optional

import specopt
from specopt import Bounds, Linear, Matrix

KINDS = ("cut", "scaled", "pairs", "balanced")


def program(seed):
    """C, and the rows and values of equations on vec X. Pairs of diagonal entries may share an equation."""
    sp = optional("scipy.sparse")
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n = 2 * int(random.integers(15, 60))
    C = random.normal(size=(n, n)) * (random.random((n, n)) < random.choice([0.05, 1])) * 10 ** random.uniform(-5, 5)
    owners = np.arange(n) // (2 if kind == "pairs" else 1)
    factors = np.ones(n) if kind == "cut" else random.uniform(0.5, 2, n)
    signs = random.choice([-3.0, 1], owners[-1] + 1)
    rows = sp.csr_array((factors * signs[owners], (owners, (n + 1) * np.arange(n))), (len(signs), n * n))
    values = signs * 10 ** random.uniform(-3, 3)
    if kind == "balanced":
        normal = random.uniform(0.5, 1, n)
        rows, values = sp.vstack([rows, np.outer(normal, normal).reshape(1, -1)]).tocsr(), np.r_[values, 0]
    return C + C.T, rows, values


def solve(C, rows, values, **options):
    equations = Bounds(Matrix(rows), values, values)
    return specopt.solve(Linear(C), structure="symmetric", semidefinite=True, subject_to=equations, **options)


class Population(unittest.TestCase):
    def test_the_dual_proves_each_answer_and_few_iterations_follow_the_sweeps(self):
        iterations = []
        for seed in range(40):
            C, rows, values = program(seed)
            result = solve(C, rows, values)
            y, X = result.multipliers[0].ravel(), result.x
            slack = C + (rows.T @ y).reshape(C.shape)
            bound = -values @ y + min(eigvalsh(slack)[0], 0) * np.trace(X)
            self.assertEqual(result.outcome, "converged", seed)
            self.assertLess(norm(rows @ X.ravel() - values), 1e-3 * norm(values), seed)
            self.assertLess(abs(np.sum(C * X) / bound - 1), 2e-4, seed)
            iterations.append(result.iterations)
        self.assertLessEqual(np.median(iterations), 3, iterations)

    def test_a_balance_that_no_point_meets_is_infeasible(self):
        n = 30
        normal = np.r_[100.0, np.ones(n - 1)]
        rows = np.vstack([np.eye(n * n)[:: n + 1], np.outer(normal, normal).ravel()])
        with self.assertWarns(specopt.SpecOptWarning):
            result = solve(np.random.default_rng(0).normal(size=(n, n)), rows, np.r_[np.ones(n), 0])
        self.assertEqual(result.outcome, "infeasible")

    def test_any_number_of_threads_gives_the_same_bits(self):
        one, two = (solve(*program(3), threads=threads) for threads in (1, 2))
        self.assertEqual(one.x.tobytes(), two.x.tobytes())
