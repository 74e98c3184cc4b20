"""Complex rectangular matrices, judged by NumPy."""

import unittest

import numpy as np
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from support import frame, optional, pickled, scratch

import specopt

NUCLEAR = {"structure": "complex", "penalty": "nuclear", "weight": 2.0}
PHASE = np.exp(0.7j)


def normal(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def case(shape=(40, 30), share=0.6, noise=0.05):
    """A table with gaps, and the matrix of rank 2 behind it."""
    random = np.random.default_rng(1)
    truth = normal(random, shape[0], 2) @ normal(random, 2, shape[1])
    return np.where(random.random(shape) < share, truth + noise * normal(random, *shape), np.nan), truth


def squares(table):
    def f1(x):
        misfit = np.where(np.isnan(table), 0, x - table)
        return norm(misfit) ** 2 / 2, misfit

    return f1


def true_residual(result, gradient, slope):
    """The distance from zero to the subdifferential, for a penalty with this derivative."""
    u, s, vh = np.linalg.svd(result.x, full_matrices=False)
    rank = np.count_nonzero(s > 1e-10 * s[0])
    u, s, vh = u[:, :rank], s[:rank], vh[:rank]
    outside = gradient - u @ (u.conj().T @ gradient)
    outside -= outside @ vh.conj().T @ vh
    excess = np.maximum(np.linalg.svd(outside, compute_uv=False) - slope(0.0), 0)
    return np.hypot(norm(gradient - outside + u * slope(s) @ vh), norm(excess))


class Solve(unittest.TestCase):
    def assert_true(self, result, gradient, slope=lambda _: 2.0):
        self.assertEqual(result.outcome, "converged")
        self.assertLessEqual(true_residual(result, gradient, slope), result.residual + 1e-10)
        self.assertLess(result.residual, 1e-5 * norm(gradient))

    def test_every_form_of_f1_has_a_true_residual_on_every_path(self):
        for shape in (40, 30), (25, 45):
            table, _ = case(shape)
            f1 = squares(table)
            rows, cols = np.nonzero(~np.isnan(table))
            forms = {
                "data": table,
                "dense": f1,
                "operator": specopt.FactoredLoss(lambda u, s, v, f1=f1: f1(u * s @ v.conj().T)),
                "identity": specopt.Misfit(specopt.Identity(), table),
                "entries": specopt.Misfit(specopt.Entries(rows, cols), table[rows, cols]),
                "own": specopt.Misfit(specopt.Map(lambda x: 1j * x, lambda y: -1j * y), 1j * table),
            }
            for name, form in forms.items():
                for path in "auto", "low-rank", "svd", "gram":
                    with self.subTest(shape=shape, form=name, path=path):
                        result = specopt.solve(form, shape, path=path, check=True, **NUCLEAR)
                        self.assert_true(result, f1(result.x)[1])
                        if "certificate" in dir(result):
                            self.assertLessEqual(norm(result.certificate), result.residual + 1e-10)

    def test_a_complex_product_and_matrix_agree(self):
        random = np.random.default_rng(2)
        a, b, y = normal(random, 9, 5), normal(random, 7, 4), normal(random, 9, 7)
        for f1 in specopt.Misfit(specopt.Product(a, b), y), specopt.Misfit(specopt.Matrix(np.kron(b, a)), y.ravel("F")):
            result = specopt.solve(f1, (5, 4), **NUCLEAR)
            self.assert_true(result, a.conj().T @ (a @ result.x @ b.T - y) @ b.conj())

    def test_every_method_finds_the_same_minimum(self):
        table, _ = case((12, 9))
        best = specopt.solve(table, **NUCLEAR).objective
        methods = [{"solver": name} for name in ("ia-icg", "ecg", "ag", "aipp", "upfag", "nc-fista")]
        for method in [*methods, {"variant": "static"}, {"variant": "dynamic"}]:
            with self.subTest(**method):
                self.assertAlmostEqual(specopt.solve(table, **NUCLEAR, **method).objective / best, 1, 7)

    def test_real_data_gives_the_real_answer_and_a_phase_carries_over_under_every_penalty(self):
        real = case()[0].real
        for penalty in "nuclear", "log-sum", "mcp", "scad", "geman", "laplace", "nuclear-ball", "spectral-norm":
            terms = {"penalty": penalty, "weight": 2.0, "tol": 1e-9, "path": "svd", "ridge": 0.01}
            wanted = specopt.solve(real, **terms).x
            for factor in 1 + 0j, PHASE:
                with self.subTest(penalty=penalty, factor=factor):
                    found = specopt.solve(factor * real, structure="complex", **terms)
                    assert_allclose(found.x, factor * wanted, atol=1e-5)

    def test_a_concave_penalty_and_the_huber_loss_have_true_residuals(self):
        table, _ = case((90, 70))
        result = specopt.solve(table, structure="complex", penalty="log-sum", weight=4, shape=2)
        self.assert_true(result, squares(table)(result.x)[1], lambda s: 4 / (2 + s))
        result = specopt.solve(table, loss="huber", huber_threshold=0.1, **NUCLEAR | {"weight": 1.0})
        misfit = squares(table)(result.x)[1]
        self.assert_true(result, misfit / np.maximum(1, abs(misfit) / 0.1), lambda _: 1.0)

    def test_an_own_entry_loss_sees_the_data_as_it_was_given(self):
        def shifted(predictions, observed):
            return abs(predictions - observed - 1j) ** 2 / 2, predictions - observed - 1j

        for shape in (40, 30), (25, 45):
            table, _ = case(shape)
            result = specopt.solve(table, entry_loss=shifted, check=True, **NUCLEAR)
            self.assert_true(result, squares(table + 1j)(result.x)[1])

    def test_starts_and_saved_results(self):
        table, _ = case()
        result = specopt.solve(table, **NUCLEAR)
        folder = scratch(self)
        result.save(folder)
        for copy in specopt.load(folder), pickled(result):
            assert_array_equal(copy.predict(), result.predict())
            assert_allclose(copy.predict(), result.x, atol=1e-12)
        for start in result, result.x, specopt.load(folder):
            self.assertAlmostEqual(specopt.solve(table, start=start, **NUCLEAR).initial_objective, result.objective)

    def test_check_names_a_conjugated_gradient(self):
        target = normal(np.random.default_rng(3), 4, 4)
        for structure, c in ("complex", target), ("hermitian", target + target.conj().T):
            with self.assertRaisesRegex(specopt.SpecOptError, "conjugate"):
                specopt.solve(
                    lambda x, c=c: (norm(x - c) ** 2 / 2, (x - c).conj()), (4, 4), structure=structure, check=True
                )

    def test_what_has_no_complex_meaning_is_refused(self):
        table, _ = case()
        for options in {"loss": "logistic"}, {"loss": "poisson"}, {"clip": True}, {"symmetric": True}:
            with self.subTest(**options), self.assertRaisesRegex(ValueError, "complex"):
                specopt.complete(table, **options)
        with self.assertRaisesRegex(ValueError, "complex"):
            specopt.solve(table)


class Models(unittest.TestCase):
    def test_completion_follows_a_phase_and_predicts_new_rows(self):
        for shape in (80, 40), (50, 70):
            table, truth = case(shape)
            model = specopt.complete(table[5:])
            self.assertLess(norm(model.fill(table[5:]) - truth[5:]), 0.05 * norm(truth))
            assert_allclose(specopt.complete(PHASE * table[5:]).predict(), PHASE * model.predict(), atol=0.01)
            folder = scratch(self)
            model.save(folder)
            for copy in model, specopt.load(folder), pickled(model):
                assert_array_equal(copy.predict(), model.predict())
                new = copy.predict_new_rows(table[:5])
                self.assertLess(norm(new - truth[:5]), 0.05 * norm(truth[:5]))
                assert_allclose(copy.fold_in(table[:5]).predict()[-5:], new, atol=1e-10)

    def test_huber_completion_ignores_gross_errors(self):
        table, truth = case((80, 60))
        table[np.random.default_rng(4).random(table.shape) < 0.03] += 20j
        self.assertLess(norm(specopt.complete(table, loss="huber").predict() - truth), 0.06 * norm(truth))

    def test_frames_sparse_matrices_and_files_are_the_same_data(self):
        table, _ = case()
        rows, cols = np.nonzero(~np.isnan(table))
        stored = optional("scipy.sparse").coo_array((table[rows, cols], (rows, cols)), table.shape)
        path = scratch(self) / "table.mtx"
        optional("scipy.io").mmwrite(path, stored, precision=17)
        wanted = specopt.complete(table, weight=1).predict()
        for data in frame(table), stored, path:
            assert_allclose(specopt.complete(data, weight=1).predict(), wanted, atol=1e-9)

    def test_a_hermitian_file_stands_for_both_triangles(self):
        path = scratch(self) / "table.mtx"
        path.write_text("%%MatrixMarket matrix coordinate complex hermitian\n2 2 3\n1 1 1 0\n2 1 2 3\n2 2 4 0\n")
        assert_allclose(specopt.solve(path, structure="complex").x, [[1, 2 - 3j], [2 + 3j, 4]], atol=1e-8)

    def test_robust_pca_separates_errors_by_their_modulus(self):
        random = np.random.default_rng(5)
        for shape in (120, 50), (40, 100):
            _, truth = case(shape)
            errors = 8 * normal(random, *shape) * (random.random(shape) < 0.08)
            data = np.where(random.random(shape) < 0.05, np.nan, truth + errors)
            for factor in 1, PHASE:
                result = specopt.robust_pca(factor * data)
                assert_allclose(result.x, factor * truth, atol=1e-3)
                assert_allclose(result.sparse, factor * errors * ~np.isnan(data), atol=1e-3)
            assert_array_equal(pickled(result).sparse, result.sparse)
        real = truth.real + errors.real
        assert_allclose(specopt.robust_pca(real + 0j).x, specopt.robust_pca(real).x, atol=1e-3)
