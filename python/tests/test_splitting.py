"""Convex problems whose terms see all of X, each with a planted solution."""

import unittest
import warnings

import numpy as np
from numpy.linalg import norm, qr

import specopt
from specopt import L1, Linear, Misfit, Product, Spectral, Variable

KINDS = ("wide", "tall", "symmetric", "image")


def planted(seed):
    """f1, the terms, the variable and the minimiser. Its rank is low, so that its vectors are tracked."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    m, n = {"wide": (70, 100), "tall": (110, 64)}.get(kind, (72, 72))
    rank, unit = int(random.integers(1, 5)), 10 ** random.uniform(-4, 4)
    U = qr(random.normal(size=(m, min(m, n))))[0]
    V = U if kind == "symmetric" else qr(random.normal(size=(n, min(m, n))))[0]
    x = unit * U[:, :rank] * random.uniform(3, 10, rank) @ V[:, :rank].T
    subgradient = U * np.r_[np.ones(rank), random.uniform(0, 0.8, min(m, n) - rank)] @ V.T
    A = np.eye(m) + 0.2 * random.normal(size=(m, m)) / m**0.5
    errors = unit * random.normal(size=(m, n)) * (random.random((m, n)) < 0.2)
    signs = np.where(errors != 0, np.sign(errors), random.uniform(-0.8, 0.8, (m, n)))
    gradient = -subgradient - 0.1 * A.T @ signs
    structure = {"structure": "symmetric"} if kind == "symmetric" else {}
    X = Variable((m, n), **structure, **({} if kind == "image" else {"penalty": "nuclear", "weight": unit}))
    terms = [L1(Product(A)(X) - (A @ x - errors), 0.1 * unit)]
    terms += [Spectral(X, penalty="nuclear", weight=unit)] if kind == "image" else []
    return Misfit(X, x - unit * gradient), terms, X, x


class Population(unittest.TestCase):
    def test_each_minimiser_is_found_with_few_evaluations_of_the_augmented_lagrangian(self):
        evaluations = []
        for seed in range(16):
            f1, terms, X, x = planted(seed)
            result = specopt.solve(f1, subject_to=terms)
            self.assertEqual(result.outcome, "converged", seed)
            self.assertLess(norm(result[X].x - x), 1e-4 * norm(x), seed)
            evaluations.append(result.evaluations)
        self.assertLessEqual(np.median(evaluations), 30, evaluations)

    def test_a_product_in_uneven_units_fits_as_well_as_the_planted_matrix(self):
        for seed in range(4):
            random = np.random.default_rng(seed)
            A, B = random.normal(size=(50, 36)) * np.geomspace(1, 30, 36), random.normal(size=(44, 40))
            x = random.normal(size=(36, 2)) @ random.normal(size=(2, 40))
            sides = [(A, None), (None, B), (A, B)][seed % 3]
            left, right = (np.eye(n) if side is None else side for side, n in zip(sides, x.shape))
            seen = left @ x @ right.T
            seen += 50 * seen.std() * (random.random(seen.shape) < 0.03)
            X = Variable(x.shape, penalty="nuclear", weight=0.1)
            result = specopt.solve(None, subject_to=[L1(Product(*sides)(X) - seen, 1)])
            self.assertEqual(result.outcome, "converged", seed)
            found, known = (0.1 * norm(z, "nuc") + abs(left @ z @ right.T - seen).sum() for z in (result[X].x, x))
            self.assertLess(found, (1 + 1e-5) * known, seed)

    def test_a_limit_or_a_stop_keeps_the_progress_and_certifies_it(self):
        f1, terms, X, x = planted(0)
        for options in {"iteration_limit": 12}, {"progress": lambda state: state.iteration >= 12}:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", specopt.SpecOptWarning)
                result = specopt.solve(f1, subject_to=terms, **options)
            self.assertEqual((result.converged, result.iterations), (False, 12))
            self.assertLess(result.residual, np.inf)
            self.assertLess(norm(result[X].x - x), 0.1 * norm(x))

    def test_any_number_of_threads_gives_the_same_bits(self):
        f1, terms, X, _ = planted(1)
        one, two = (specopt.solve(f1, subject_to=terms, threads=threads)[X].x for threads in (1, 2))
        np.testing.assert_array_equal(one, two)

    def test_an_unbounded_problem_is_not_called_solved(self):
        X = Variable((40, 40))
        with self.assertWarns(specopt.SpecOptWarning):
            result = specopt.solve(Linear({X: np.ones((40, 40))}), subject_to=[L1(X, 0.5)])
        self.assertEqual(result.outcome, "diverged")
