"""Every form of callback and every structure, against closed forms."""

import unittest
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import Array, optional, pickled, table

import specopt

DATA, WHOLE = table(12, 7)
NUCLEAR: dict[str, Any] = {"penalty": "nuclear", "weight": 2, "tol": 1e-10}


def distance_to(target: Array) -> Any:
    return lambda x: (np.sum(abs(x - target) ** 2) / 2, x - target)


def soft(s: Array, step: float) -> Array:
    return np.asarray(np.sign(s) * np.maximum(abs(s) - 2 * step, 0))


def thresholded(matrix: Array) -> Array:
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(u * soft(s, 1) @ vt)


class Solve(unittest.TestCase):
    def test_a_penalty_without_a_shape_has_the_librarys(self) -> None:
        # Both are flat at 100. There SCAD is w² (a + 1) / 2, with a = 3.7, and MCP is w² a / 2, with a = 1.
        for penalty, plateau in {"scad": 2.35, "mcp": 0.5}.items():
            self.assertAlmostEqual(specopt.solve(np.array([[100.0]]), penalty=penalty, weight=1).objective, plateau)

    def test_a_dense_f1_gives_thresholded_singular_values(self) -> None:
        result = specopt.solve(distance_to(WHOLE), WHOLE.shape, check=True, **NUCLEAR)
        self.assertTrue(result.converged)
        assert_allclose(result.x, thresholded(WHOLE), atol=1e-7)

    def test_own_f2_h_and_prox(self) -> None:
        own: dict[str, Any] = {"f2": lambda s: (s @ s / 2, s), "h": lambda s: 2 * abs(s).sum(), "prox": soft}
        assert_allclose(specopt.solve(WHOLE, check=True, tol=1e-10, **own).x, thresholded(WHOLE) / 2, atol=1e-7)
        assert_allclose(specopt.solve(WHOLE, ridge=1, **NUCLEAR).x, thresholded(WHOLE) / 2, atol=1e-7)

    def test_an_entry_loss_matches_the_built_in_one(self) -> None:
        result = specopt.solve(DATA, entry_loss=lambda x, a: ((x - a) ** 2 / 2, x - a), check=True, **NUCLEAR)
        assert_allclose(result.x, specopt.solve(DATA, **NUCLEAR).x, atol=1e-6)

    def test_an_operator_may_give_any_kind_of_gradient(self) -> None:
        target = table(60, 40)[1]
        for kind in (np.asarray, optional("scipy.sparse").csr_array, optional("scipy.sparse.linalg").aslinearoperator):

            def evaluate(u: Array, s: Array, v: Array, kind: Any = kind) -> tuple[float, Any]:
                value, gradient = distance_to(target)(u * s @ v.T)
                return value, kind(gradient)

            result = specopt.solve(specopt.FactoredLoss(evaluate), target.shape, path="low-rank", **NUCLEAR)
            assert_allclose(result.x, thresholded(target), atol=1e-6)

    def test_eigenvalues_are_clipped_at_zero(self) -> None:
        real, imaginary = np.random.default_rng(0).normal(size=(2, 6, 6))
        cases: dict[Any, Array] = {"symmetric": real, "hermitian": real + 1j * imaginary}
        for structure, square in cases.items():
            target = square + square.conj().T
            values, vectors = np.linalg.eigh(target)
            dense = distance_to(target)
            factored = specopt.FactoredLoss(lambda u, s, v, f1=dense: f1(u * s @ v.conj().T))  # type: ignore[misc]
            for f1 in (dense, factored):
                result = specopt.solve(f1, (6, 6), structure=structure, semidefinite=True, check=True, tol=1e-10)
                assert_allclose(result.x, vectors * np.maximum(values, 0) @ vectors.conj().T, atol=1e-7)

    def test_a_general_problem_keeps_its_shape(self) -> None:
        for target in (WHOLE - 4, WHOLE[0] - 4):
            own: dict[str, Any] = {"structure": "general", "h": lambda x: 2 * abs(x).sum(), "prox": soft}
            assert_allclose(specopt.solve(distance_to(target), target.shape, **own).x, soft(target, 1), atol=1e-5)

    def test_blocks_have_their_own_singular_values(self) -> None:
        result = specopt.solve(WHOLE, blocks=([5, 7], [7]), **NUCLEAR)
        assert_allclose(result.x, np.vstack([thresholded(WHOLE[:5]), thresholded(WHOLE[5:])]), atol=1e-7)

    def test_a_projection_is_used(self) -> None:
        shapes = set()

        def project(x: Array) -> Array:
            shapes.add(x.shape)
            return x / max(1.0, float(np.linalg.norm(x)) / 10)

        result = specopt.solve(WHOLE, ball=10, projection=project, solver="nc-fista", curvature=(1, 1, 0, 0), tol=1e-9)
        assert_allclose(result.x, 10 * WHOLE / np.linalg.norm(WHOLE), atol=1e-6)
        self.assertEqual(shapes, {WHOLE.shape})

    def test_a_start_is_an_array_or_a_result(self) -> None:
        first = specopt.solve(DATA, **NUCLEAR)
        for start in (first, pickled(first), np.ascontiguousarray(first.x)):
            self.assertAlmostEqual(specopt.solve(DATA, start=start, **NUCLEAR).initial_objective, first.objective)

    def test_a_function_needs_no_gradient_outside_its_domain(self) -> None:
        def barrier(x: Array) -> tuple[float, Array | None]:
            return (np.sum(50 * x - np.log(x)), 50 - 1 / x) if x.min() > 0 else (np.inf, None)

        assert_allclose(specopt.solve(barrier, 3, structure="general", start=[1, 2, 3]).x, 0.02, rtol=1e-4)

    def test_progress_sees_each_iteration_and_can_stop(self) -> None:
        seen: list[specopt.Progress] = []
        result = specopt.solve(DATA, progress=seen.append, **NUCLEAR)
        assert_array_equal([state.objective for state in seen], result.history_objective)
        stopped = specopt.solve(DATA, progress=lambda state: np.bool_(state.iteration == 2), **NUCLEAR)
        self.assertEqual((stopped.outcome, stopped.iterations), ("stopped", 2))

    def test_a_callback_may_keep_and_change_its_argument(self) -> None:
        kept = []

        def f1(x: Array) -> tuple[float, Array]:
            x -= WHOLE
            kept.append((x, x.copy()))
            return np.sum(x**2) / 2, x

        assert_allclose(specopt.solve(f1, WHOLE.shape, **NUCLEAR).x, thresholded(WHOLE), atol=1e-7)
        for argument, copy in kept:
            assert_array_equal(argument, copy)

    def test_faulty_functions_are_named(self) -> None:
        with self.assertRaisesRegex(specopt.SpecOptError, "f1"):
            specopt.solve(lambda x: (np.sum(x**2), x), (3, 2), check=True)
        self.assertRaisesRegex(ValueError, "gradient of f1", specopt.solve, lambda x: (1, x.T), (3, 2))
        self.assertRaisesRegex(TypeError, "gradient of f1", specopt.solve, lambda x: (1, None), (3, 2))
        self.assertRaisesRegex(TypeError, "f1 must return", specopt.solve, lambda x: 1, (3, 2))
        self.assertRaisesRegex(TypeError, "size", specopt.solve, distance_to(WHOLE))
        self.assertRaisesRegex(ValueError, "prox", specopt.solve, WHOLE, h=sum)
