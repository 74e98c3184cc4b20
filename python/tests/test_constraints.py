"""Constraints and further terms, judged by KKT conditions that NumPy recomputes."""

import unittest

import numpy as np
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from support import optional, pickled, scratch

import specopt
from specopt import L1, Bounds, Diagonal, Entries, Identity, Term

RANDOM = np.random.default_rng(0)
HALF = RANDOM.uniform(-1, 1, (30, 30))
C = (HALF + HALF.T) / 2
TABLE = RANDOM.normal(size=(24, 2)) @ RANDOM.normal(size=(2, 16))
CONE = {"structure": "symmetric", "semidefinite": True}
UNIT_DIAGONAL = Bounds(Diagonal(), 1, 1)
PATHS = ("auto", "low-rank", "svd")


def onto_cone(x):
    values, vectors = np.linalg.eigh(x)
    return vectors * np.maximum(values, 0) @ vectors.conj().T


def shrunk(x, weight):
    u, s, vh = np.linalg.svd(x, full_matrices=False)
    return u * np.maximum(s - weight, 0) @ vh


def soft(z, t):
    return z * np.maximum(1 - t / np.maximum(abs(z), 1e-300), 0)


def distance(x):
    return norm(x - C) ** 2 / 2, x - C


class Constraints(unittest.TestCase):
    def assert_stationary(self, result, gradient, prox):
        self.assertEqual(result.outcome, "converged", result.warnings)
        self.assertLessEqual(norm(prox(result.x - gradient) - result.x), result.residual + 1e-10)
        self.assertLess(result.residual, 1e-3)

    def test_every_form_of_f1_meets_the_kkt_conditions_on_every_path(self):
        forms = C, distance, specopt.FactoredLoss(lambda u, s, v: distance(u * s @ v.T)), specopt.Misfit(Identity(), C)
        for form, f1 in enumerate(forms):
            for path in PATHS:
                with self.subTest(form=form, path=path):
                    result = specopt.solve(f1, C.shape, subject_to=UNIT_DIAGONAL, path=path, **CONE)
                    self.assert_stationary(result, result.x - C + np.diag(result.multipliers[0]), onto_cone)
                    self.assertAlmostEqual(result.violation, norm(np.diag(result.x) - 1), 12)
                    self.assertAlmostEqual(result.objective, distance(result.x)[0], 9)
                    self.assertLess(result.violation, 1e-5)

    def test_a_semidefinite_program_has_no_duality_gap_in_any_units(self):
        for c in C, C + 1j * (HALF - HALF.T):
            structure = "hermitian" if np.iscomplexobj(c) else "symmetric"
            for unit in 1e-8, 1.0, 1e8:
                result = specopt.solve(
                    specopt.Linear(unit * c), subject_to=UNIT_DIAGONAL, **CONE | {"structure": structure}
                )
                y = result.multipliers[0].real / unit
                self.assertEqual(result.outcome, "converged")
                self.assertGreater(np.linalg.eigvalsh(c + np.diag(y))[0], -1e-4)
                self.assertAlmostEqual(-y.sum() / (result.objective / unit), 1, 4)

    def test_several_terms_at_once_in_either_field(self):
        left = RANDOM.normal(size=(3, 24)) * [[1e-4], [1], [1e4]]
        for table, structure in (TABLE, "singular_values"), (TABLE * np.exp(1j * np.arange(16)), "complex"):
            for path in PATHS:
                terms = [L1(Identity(), 0.2), Bounds(specopt.Product(left), 0, 0), Bounds(Entries([0], [1]), 2, np.inf)]
                result = specopt.solve(
                    table, structure=structure, penalty="nuclear", weight=1, subject_to=terms, path=path
                )
                sparse, rows, corner = result.multipliers
                gradient = result.x - table + sparse + left.T @ rows
                gradient[0, 1] += corner[0]
                self.assert_stationary(result, gradient, lambda x: shrunk(x, 1))
                assert_allclose(soft(result.x + sparse, 0.2), result.x, atol=1e-4)
                self.assertLess(norm(left @ result.x / norm(left, axis=1, keepdims=True)), 1e-4)
                self.assertGreater(result.x[0, 1].real, 2 - 1e-4)

    def test_own_terms_and_maps_agree_with_built_in_ones(self):
        cube = specopt.Map(lambda x: 1e3 * x.reshape(4, 6, 16), lambda y: 1e3 * y.reshape(24, 16))
        own = Term(cube, lambda z, t: soft(z, 1e-3 * t), lambda z: 1e-3 * abs(z).sum())
        for term in L1(Identity(), 1), L1(cube, 1e-3), own:
            result = specopt.solve(TABLE, subject_to=term, check=True)
            assert_allclose(result.x, soft(TABLE, 1), atol=1e-4)
            self.assertAlmostEqual(result.objective, norm(result.x - TABLE) ** 2 / 2 + abs(result.x).sum(), 8)
        self.assertEqual(result.multipliers[0].shape, (4, 6, 16))
        with self.assertRaisesRegex(specopt.SpecOptError, "term 1 of 1.*give the value too"):
            specopt.solve(TABLE, subject_to=Term(Identity(), soft), check=True)

    def test_a_vector_with_no_f1_and_a_concave_f1(self):
        total = Bounds(specopt.Matrix(np.ones((1, 3))), 6, 6)
        assert_allclose(specopt.solve(None, 3, structure="general", ridge=1, subject_to=total).x, 2, atol=1e-5)
        cube = Bounds(Identity(), -1, 1)
        result = specopt.solve(
            lambda x: (-50 * x @ x, -100 * x), 3, structure="general", subject_to=cube, start=[0.1, -0.2, 0.3], rho=1
        )
        assert_allclose(result.x, [1, -1, 1], atol=1e-5)

    def test_bounds_that_never_bind_change_nothing(self):
        gappy = np.where(RANDOM.random(TABLE.shape) < 0.3, np.nan, TABLE)
        for terms in {"penalty": "nuclear", "weight": 1}, {"max_rank": 2}:
            for bounds in Bounds(Identity(), -1e3, 1e3), Bounds(Identity()):
                result = specopt.solve(gappy, subject_to=bounds, **terms)
                self.assertEqual((result.outcome, result.violation, norm(result.multipliers[0])), ("converged", 0, 0))
                assert_allclose(result.x, specopt.solve(gappy, **terms).x, atol=1e-3)

    def test_a_rank_cap_and_a_concave_penalty(self):
        for terms in {"max_rank": 3}, {"penalty": "log-sum", "weight": 1}:
            result = specopt.solve(C, subject_to=UNIT_DIAGONAL, **CONE, **terms)
            self.assertEqual(result.outcome, "converged")
            self.assertLess(norm(np.diag(result.x) - 1), 1e-5)
            self.assertLessEqual(result.rank, terms.get("max_rank", 30))

    def test_infeasible_terms_are_named_and_barely_feasible_ones_are_solved(self):
        for path in PATHS:
            for f1 in C, specopt.Linear(1e6 * C), None:
                for corner, outcome in (1.01, "infeasible"), (0.99, "converged"):
                    with self.subTest(path=path, f1=type(f1), corner=corner):
                        terms = [UNIT_DIAGONAL, Bounds(Entries([5], [6]), -3, 3), Bounds(Entries([0], [1]), corner)]
                        result = specopt.solve(f1, C.shape, subject_to=terms, path=path, **CONE)
                        self.assertEqual(result.outcome, outcome)
                        if outcome == "infeasible":
                            self.assertRegex(result.warnings[0], "term 1 of 3 .bounds on the diagonal. and term 3 of 3")

    def test_an_unbounded_program_is_not_converged(self):
        result = specopt.solve(specopt.Linear(C), subject_to=Bounds(Entries([0], [0]), 1, 1), **CONE)
        self.assertEqual(result.outcome, "diverged")

    def test_bad_terms_are_refused(self):
        for term, cause in (
            (Bounds(Diagonal(), 1, 0), "crossed"),
            (Bounds(Diagonal(), np.nan, 0), "NaN"),
            (Bounds(Diagonal(), np.zeros(29), 1), "shape"),
            (Bounds(Diagonal(), 1j, 1j), "complex"),
            (Bounds(Entries([30], [0]), 0, 1), "outside"),
            (L1(Identity(), -1), "0 or more"),
        ):
            self.assertRaisesRegex(ValueError, cause, specopt.solve, C, subject_to=term)
        self.assertRaisesRegex(ValueError, "default variant", specopt.solve, C, subject_to=UNIT_DIAGONAL, solver="ecg")

    def test_a_stopped_solve_is_true_and_goes_on_from_a_saved_copy(self):
        problem = {"f1": C, "subject_to": UNIT_DIAGONAL} | CONE
        whole = specopt.solve(**problem)
        stopped = specopt.solve(**problem, progress=lambda state: state.iteration == 3)
        self.assertEqual((stopped.outcome, len(stopped.history_objective)), ("stopped", 3))
        self.assertIn("not yet feasible", stopped.warnings[0])
        self.assertLessEqual(norm(onto_cone(C - np.diag(stopped.multipliers[0])) - stopped.x), stopped.residual)
        folder = scratch(self)
        whole.save(folder)
        for copy in specopt.load(folder), pickled(whole):
            assert_array_equal(copy.multipliers, whole.multipliers)
            self.assertLessEqual(specopt.solve(**problem, start=copy).iterations, 3)
        self.assertGreater(specopt.solve(**problem, start=whole.x).iterations, 3)

    def test_sparse_data_never_forms_x(self):
        n = 100_000
        c = optional("scipy.sparse").coo_array(([-1.0], ([0], [1])), (n, n))
        trace = specopt.Matrix(
            optional("scipy.sparse").coo_array((np.ones(n), (np.zeros(n, int), (n + 1) * np.arange(n))), (1, n * n))
        )
        result = specopt.solve(specopt.Linear(c), subject_to=Bounds(trace, 1, 1), tol=1e-4, **CONE)
        self.assertAlmostEqual(result.objective, -0.5, 3)
