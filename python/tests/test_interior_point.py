"""The interior-point method: on its own, and when it takes over."""

import unittest
import warnings

import numpy as np
import planted_variables
from numpy.testing import assert_allclose
from planted import falsehoods, planted

import specopt
from specopt import Bounds, Entries, Identity, Linear, Matrix, Term

LOG_DET = {"structure": "symmetric", "penalty": "log-det", "weight": 1}


def setUpModule():
    warnings.simplefilter("ignore", specopt.SpecOptWarning)


def polynomial_bound(roots, **options):
    """In one variable, the sum-of-squares bound is the minimum. Gives the result, that bound, and the minimum."""
    polynomial, n = np.polynomial.Polynomial.fromroots(roots), len(roots) // 2 + 1
    rows = np.array([(np.indices((n, n)).sum(axis=0) == k).ravel() for k in range(2 * n - 1)], float)
    equations = Bounds(Matrix(rows[1:]), polynomial.coef[1:], polynomial.coef[1:])
    cost = Linear(rows[0].reshape(n, n))
    result = specopt.solve(cost, structure="symmetric", semidefinite=True, subject_to=equations, **options)
    return result, polynomial.coef[0] - result.objective, polynomial(polynomial.deriv().roots().real).min()


class Population(unittest.TestCase):
    def judge(self, generate, judge, count):
        false, missed, taken = [], [], 0
        for index in range(count):
            problem = generate(5, index)
            posed = problem.in_units(np.random.default_rng(index))
            try:
                result = posed.solve(solver="interior-point")
            except ValueError as error:
                self.assertIn("the interior-point method cannot take", str(error))
                continue
            taken += 1
            false += [(index, what) for what in judge(problem, posed, result)]
            missed += [(index, result.outcome)] * (result.outcome != problem.outcome)
        self.assertEqual(false, [])
        self.assertGreater(taken, count / 3)
        self.assertLessEqual(len(missed), 0.03 * taken, missed)

    def test_planted_problems_in_one_variable(self):
        self.judge(planted, falsehoods, 300)

    def test_planted_problems_in_several(self):
        self.judge(planted_variables.planted, planted_variables.falsehoods, 200)


class Cases(unittest.TestCase):
    def test_the_default_solves_polynomial_bounds_that_defeat_first_order_steps(self):
        for seed in range(10):
            result, bound, least = polynomial_bound(np.random.default_rng(seed).uniform(8, 20, 4))
            self.assertEqual((result.outcome, result.method, result.rank), ("converged", "interior-point", 2))
            assert_allclose(bound, least, 1e-2)

    def test_it_can_be_ruled_out(self):
        result, _, _ = polynomial_bound((10, 12, 15, 20), solver="da-icg", iteration_limit=300)
        self.assertEqual((result.outcome, result.method), ("iteration-limit", "da-icg"))

    def test_a_singular_covariance_has_no_precision_and_a_nearly_singular_one_has(self):
        for side in 4, 30:
            basis = np.linalg.qr(np.random.default_rng(side).normal(size=(side, side)))[0]
            for least, outcome in (0, "diverged"), (1e-7, "converged"):
                variances = np.r_[least, np.ones(side - 1)]
                result = specopt.solve(Linear(basis * variances @ basis.T), **LOG_DET)
                self.assertEqual(result.outcome, outcome)
            assert_allclose(np.linalg.eigvalsh(result.x)[::-1], 1 / variances, 1e-2)

    def test_an_entry_that_nothing_sees_stays_zero(self):
        data = np.array([[1, np.nan, 3], [np.nan, np.nan, 6]])
        result = specopt.solve(data, subject_to=Bounds(Entries([0], [1]), 2, 2), solver="interior-point")
        assert_allclose(result.x, [[1, 2, 3], [0, 0, 6]], atol=1e-6)

    def test_a_limit_or_a_stop_among_the_newton_steps_leaves_a_certified_point(self):
        for ending, outcome in ({"iteration_limit": 5}, "iteration-limit"), ({"time_limit": 0}, "time-limit"):
            result, _, _ = polynomial_bound((10, 12, 15, 20), solver="interior-point", **ending)
            self.assertEqual(result.outcome, outcome)
        result, _, _ = polynomial_bound(
            (10, 12, 15, 20), solver="interior-point", progress=lambda at: at.iteration >= 4
        )
        self.assertEqual((result.outcome, result.iterations), ("stopped", 4))
        self.assertTrue(np.isfinite(result.residual))

    def test_what_keeps_it_out_is_named(self):
        own = [Bounds(Identity(), -9, 9), Term(Identity(), lambda z, _: np.clip(z, 0.1, 0.7))]
        data = np.random.default_rng(0).normal(size=(3, 3))
        with self.assertRaisesRegex(ValueError, "your own prox in term 2"):
            specopt.solve(data, subject_to=own, solver="interior-point")
        result = specopt.solve(data, penalty="nuclear", weight=0.3, subject_to=own, tol=1e-30)
        self.assertEqual(result.outcome, "stalled")
        self.assertIn("because of your own prox in term 2", result.warnings[-1])

    def test_its_memory_is_checked_before_it_starts(self):
        with self.assertRaisesRegex(specopt.SpecOptError, "interior-point method"):
            specopt.solve(
                Linear(np.ones((900, 900))),
                penalty="nuclear",
                weight=1e4,
                subject_to=Bounds(Identity(), 0, 1),
                solver="interior-point",
            )
