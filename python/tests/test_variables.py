"""Several variables, their images, and the terms on those."""

import collections
import os
import pickle
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from planted_variables import falsehoods, planted
from support import optional

import specopt
from specopt import (
    L1,
    Ball,
    Bounds,
    Diagonal,
    Entries,
    Linear,
    Matrix,
    Misfit,
    Product,
    Semidefinite,
    Spectral,
    Variable,
)

COUNT = int(os.environ.get("SPECOPT_PROBLEMS", "140"))
SEED = int(os.environ.get("SPECOPT_SEED", "0"))
# The share of each kind that may end at a limit or as stalled.
MISSES = {"converged": 0.03, "diverged": 0.1, "infeasible": 0.1}


def on_singular_values(X, change):
    U, s, Vh = np.linalg.svd(X, full_matrices=False)
    return U * change(s) @ Vh


def regression(seed=0, unit=1.0):
    """A low-rank B beside covariates, and the same B from the problem with the covariates projected out."""
    random = np.random.default_rng(seed)
    A, Z = random.normal(size=(80, 30)), random.normal(size=(80, 3))
    y = A @ np.outer(random.normal(size=6), random.normal(size=5)).ravel("F") + Z @ [1, 2, 3] + random.normal(size=80)
    rest = np.eye(80) - Z @ np.linalg.pinv(Z)
    alone = specopt.solve(Misfit(Matrix(rest @ A), rest @ y), (6, 5), penalty="nuclear", weight=20, tol=1e-10)
    B, c = Variable((6, 5), penalty="nuclear", weight=20), Variable(3)
    return B, c, Misfit(Matrix(A)(B) + Matrix(unit * Z)(c), y), alone


class Population(unittest.TestCase):
    def test_planted_problems_get_their_outcomes_in_any_units(self):
        false, missed, counts = [], collections.defaultdict(list), collections.Counter()
        for index in range(COUNT):
            problem = planted(SEED, index)
            for name, posed in {"plain": problem, "units": problem.in_units(np.random.default_rng(index))}.items():
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", specopt.SpecOptWarning)
                    result = posed.solve()
                false += [f"{index} {name}: {what}" for what in falsehoods(problem, posed, result)]
                counts[problem.outcome] += 1
                if result.outcome != problem.outcome:
                    missed[problem.outcome].append(f"{index} {name}: {result.outcome}")
        self.assertEqual(false, [])
        for outcome, count in counts.items():
            self.assertLessEqual(len(missed[outcome]), MISSES[outcome] * count, missed[outcome])


class Variables(unittest.TestCase):
    def test_the_units_of_a_covariate_change_neither_the_answer_nor_the_pace(self):
        evaluations = []
        for unit in 1, 1e-6, 1e6:
            B, _, f1, alone = regression(unit=unit)
            result = specopt.solve(f1, tol=1e-9, solver="da-icg")
            assert_allclose(result[B].x, alone.x, atol=1e-6)
            self.assertEqual(result[B].rank, alone.rank)
            evaluations.append(result.evaluations)
        self.assertLess(max(evaluations), 1.5 * min(evaluations))

    def test_a_result_is_a_warm_start_and_survives_bytes_a_folder_and_a_pickle(self):
        B, c, f1, _ = regression()
        terms = [L1(c, 1.0), Ball(Diagonal()(B), 0.5)]
        result = specopt.solve(f1, subject_to=terms)
        self.assertLessEqual(specopt.solve(f1, subject_to=terms, start=result).iterations, result.iterations / 2)
        assert_array_equal(pickle.loads(pickle.dumps(result))[c].x, result[c].x)
        with tempfile.TemporaryDirectory() as folder:
            result.save(folder)
            copies = [specopt.load(folder), specopt.from_bytes(result.to_bytes(certificate=True))]
        for copy in copies:
            for kept, own in zip(copy.variables, result.variables, strict=True):
                assert_array_equal(kept.x.ravel(), own.x.ravel())
            assert_array_equal(np.concatenate(copy.images), np.concatenate(result.images))
        assert_array_equal(copies[1].variables[1].certificate.ravel(), result[c].certificate)

    def test_the_residual_bounds_the_certificates_in_the_users_units(self):
        B, c, f1, _ = regression(unit=1000)
        result = specopt.solve(f1, solver="da-icg")
        self.assertLessEqual(np.hypot(norm(result[B].certificate), norm(result[c].certificate)), result.residual)
        self.assertLessEqual(result.residual, result.tolerance)

    def test_a_variable_of_low_rank_is_solved_in_factors(self):
        random = np.random.default_rng(1)
        rows, cols = np.nonzero(random.random((400, 300)) < 0.2)
        Z = random.normal(size=(rows.size, 2))
        y = (random.normal(size=(400, 2)) @ random.normal(size=(2, 300)))[rows, cols] + Z @ [1, -1]
        L, c = Variable((400, 300), penalty="nuclear", weight=20), Variable(2)
        f1 = Misfit(Entries(rows, cols)(L) + Matrix(Z)(c), y)
        factored, dense = specopt.solve(f1, path="low-rank"), specopt.solve(f1, path="svd")
        self.assertTrue(factored.converged and dense.converged)
        assert_allclose(factored[L].s, dense[L].s, rtol=1e-4)
        assert_allclose(factored[c].x, dense[c].x, rtol=1e-4)

    def test_each_has_its_own_rank_cap_and_start(self):
        M = np.random.default_rng(2).normal(size=(6, 6))
        X, Y = Variable((6, 6), max_rank=2, start=M), Variable((6, 6), ridge=1.0)
        result = specopt.solve(Misfit(X + Y, M), tol=1e-10)
        assert_allclose(result[X].x, on_singular_values(M, lambda s: s * (np.arange(6) < 2)), atol=1e-6)

    def test_check_finds_a_wrong_gradient_in_the_second_variable(self):
        with self.assertRaisesRegex(specopt.SpecOptError, "f1"):
            specopt.solve(lambda x, y: (x @ x + y @ y, (2 * x, y)), [Variable(2), Variable(3)], check=True)

    def test_mistakes_are_named(self):
        X, Y, v = Variable((2, 2)), Variable((3, 3)), Variable(2)
        for pose, message in [
            (lambda: specopt.solve(Misfit(X + Y, np.eye(2))), "different sizes"),
            (lambda: specopt.solve(lambda x: (0, (x,)), [X], subject_to=L1(v, 1)), "not one of this problem's"),
            (lambda: specopt.solve(Misfit(X, np.eye(2)), subject_to=[L1(v, 1), L1(Diagonal(), 1)]), "several"),
            (lambda: specopt.solve(Misfit(X, np.eye(2)), penalty="nuclear", weight=1), "give penalty to one"),
            (lambda: specopt.solve(None, subject_to=Semidefinite(v)), "square"),
            (lambda: specopt.solve(Misfit(X, np.eye(2)))[v], "was not solved for"),
        ]:
            with self.assertRaisesRegex((ValueError, KeyError, specopt.SpecOptError), message):
                pose()
        with self.assertWarnsRegex(specopt.SpecOptWarning, "Variable 2 of 2 is in neither"):
            specopt.solve(Misfit(X, np.eye(2)), [X, v])


class Images(unittest.TestCase):
    def test_any_expression_is_the_matrix_that_numpy_makes_of_it(self):
        random = np.random.default_rng(3)
        A, B, C, x, y = (random.normal(size=shape) for shape in [(3, 4), (3, 2), (3, 3), (4, 2), (3, 3)])
        X, Y = Variable((4, 2)), Variable((3, 3), structure="complex")
        operator = optional("scipy.sparse.linalg").aslinearoperator
        fixed = [Bounds(X, x, x), Bounds(Y, 1j * y, 1j * y)]
        for image, expected in [
            (C - 2 * Product(A, B)(X) + Y / 4, C - 2 * A @ x @ B.T + 0.25j * y),
            (Diagonal()(Product(A, B)(X + 1) - Y) + 1j, np.diag(A @ (x + 1) @ B.T - 1j * y) + 1j),
            (Product(operator(A), B)(X), A @ x @ B.T),
            (Matrix(operator(np.kron(B, A)), shape=(3, 3))(X) - Y, A @ x @ B.T - 1j * y),
        ]:
            result = specopt.solve(None, subject_to=[*fixed, L1(image, 1.0)], tol=1e-9)
            assert_allclose(result.images[2], expected, atol=1e-6)
            assert_allclose(result.objective, abs(expected).sum(), rtol=1e-6)

    def test_the_greatest_eigenvalue_is_a_matrix_inequality(self):
        S = np.cov(np.random.default_rng(4).normal(size=(5, 9)))
        t = Variable(1)
        result = specopt.solve(
            Linear({t: [1.0]}), subject_to=Semidefinite(Matrix(np.eye(5).reshape(25, 1), shape=(5, 5))(t) - S)
        )
        assert_allclose(result[t].x, np.linalg.eigvalsh(S)[-1:], rtol=1e-5)
        self.assertEqual(np.linalg.matrix_rank(result.images[0], tol=1e-12), 4)

    def test_a_penalty_on_an_image_is_that_of_a_variable(self):
        M = 3 * np.random.default_rng(5).normal(size=(6, 4))
        for penalty in [
            {"penalty": "mcp", "weight": 3, "shape": 3},
            {"penalty": "log-sum", "weight": 8, "shape": 4},
            {"penalty": "schatten", "weight": 1, "shape": 1.5},
            {"penalty": "nuclear", "weight": [4, 2, 1]},
            {"f2": lambda s: (np.sum(s**4) / 40, s**3 / 10)},
        ]:
            X = Variable((6, 4))
            result = specopt.solve(Misfit(X, M), subject_to=Spectral(X, **penalty), tol=1e-9)
            self.assertTrue(result.converged, penalty)
            assert_allclose(result.images[0], specopt.solve(M, tol=1e-10, **penalty).x, atol=1e-6)


class Penalties(unittest.TestCase):
    def test_schatten_and_weighted_nuclear_norms_denoise_as_brute_force_does(self):
        random = np.random.default_rng(6)
        for _ in range(12):
            M, w, p = (
                2 * random.normal(size=(4, 2)),
                random.uniform(0.2, 3, 2),
                random.choice([0.3, 0.5, 0.9, 1, 1.5, 3]),
            )
            s = np.linalg.svd(M, compute_uv=False)
            grid = np.linspace(0, s[0], 1201)
            least = sum(np.min(w[0] * grid**p + (grid - value) ** 2 / 2) for value in s)
            result = specopt.solve(M, penalty="schatten", weight=w[0], shape=p)
            assert_allclose(result.objective, least, rtol=1e-4)
            self.assertFalse(p < 1 and np.isfinite(result.lower_bound))
            first, second = np.meshgrid(grid, grid)
            values = w[0] * first + w[1] * second + ((first - s[0]) ** 2 + (second - s[1]) ** 2) / 2
            result = specopt.solve(M, penalty="nuclear", weight=w)
            assert_allclose(result.objective, values[first >= second].min(), rtol=1e-4)
            self.assertEqual(np.isfinite(result.lower_bound), w[0] >= w[1])

    def test_they_complete_on_the_low_rank_path_with_a_true_residual(self):
        random = np.random.default_rng(7)
        whole = random.normal(size=(200, 3)) @ random.normal(size=(3, 150))
        seen = np.where(random.random(whole.shape) < 0.4, whole + 0.1 * random.normal(size=whole.shape), np.nan)
        for penalty, slopes in [
            ({"penalty": "schatten", "weight": 10, "shape": 0.5}, lambda s: 5 / np.sqrt(s)),
            ({"penalty": "nuclear", "weight": [0.1, 0.2, 0.3, 10]}, lambda _: np.array([0.1, 0.2, 0.3])),
        ]:
            result = specopt.solve(seen, path="low-rank", **penalty)
            self.assertEqual((result.outcome, result.rank), ("converged", 3))
            u, v = result.u, result.v
            G = np.nan_to_num(result.x - seen) + u * slopes(result.s) @ v.T
            outside = G - u @ (u.T @ G)
            self.assertLessEqual(norm(G - (outside - outside @ v @ v.T)), 1.001 * result.residual)


class Sdpa(unittest.TestCase):
    def test_blocks_of_any_kind_are_variables(self):
        """With the traces adding up to 1, the optimum is the greatest eigenvalue of any block."""
        random = np.random.default_rng(8)
        sizes = [3, -4, *[2] * 200, 1]
        blocks = [np.diag(random.normal(size=-n)) if n < 0 else np.triu(random.normal(size=(n, n))) for n in sizes]
        lines = ["1", str(len(sizes)), " ".join(map(str, sizes)) + " = sizes", "1"]
        for number, block in enumerate(blocks, 1):
            lines += [f"0 {number} {i + 1} {j + 1} {block[i, j]}" for i, j in zip(*np.nonzero(block))]
            lines += [f"1 {number} {i} {i} 1" for i in range(1, len(block) + 1)]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "blocks.dat-s").write_text("\n".join(lines))
            result = specopt.solve_sdpa(Path(folder, "blocks.dat-s"))
        assert_allclose(-result.objective, max(np.linalg.eigvalsh(block, "U")[-1] for block in blocks), rtol=1e-5)
        self.assertEqual([variable.x.shape for variable in result.variables[:3]], [(3, 3), (4, 1), (2, 2)])
