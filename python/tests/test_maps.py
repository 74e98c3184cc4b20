"""Linear maps, against the same f1 as a callback."""

import unittest

import numpy as np
from numpy.testing import assert_allclose
from support import optional

import specopt

RANDOM = np.random.default_rng(0)
A, B, Y = RANDOM.normal(size=(9, 5)), RANDOM.normal(size=(7, 4)), RANDOM.normal(size=(9, 7))
TERMS = {"penalty": "nuclear", "weight": 2, "tol": 1e-9}
OWN = specopt.Map(lambda x: A @ x @ B.T, lambda r: A.T @ r @ B)


def by_callback(weights=1.0):
    def f1(x):
        misfit = A @ x @ B.T - Y
        return np.sum(weights * misfit**2) / 2, A.T @ (weights * misfit) @ B

    return specopt.solve(f1, (5, 4), **TERMS).x


class Maps(unittest.TestCase):
    def test_a_product_fixes_the_size_and_takes_weights_and_gaps(self):
        assert_allclose(specopt.solve(specopt.Misfit(specopt.Product(A, B), Y), **TERMS).x, by_callback(), atol=1e-6)
        weights = RANDOM.integers(0, 3, Y.shape)
        misfit = specopt.Misfit(specopt.Product(A, B), np.where(weights > 0, Y, np.nan), weights + (weights == 0))
        assert_allclose(specopt.solve(misfit, **TERMS).x, by_callback(weights), atol=1e-6)

    def test_a_matrix_takes_x_by_columns(self):
        for matrix in np.kron(B, A), optional("scipy.sparse").csr_array(np.kron(B, A)):
            misfit = specopt.Misfit(specopt.Matrix(matrix), Y.ravel("F"))
            assert_allclose(specopt.solve(misfit, (5, 4), **TERMS).x, by_callback(), atol=1e-6)

    def test_an_own_map_takes_an_own_loss_and_is_checked(self):
        def doubled(x, y):
            return (x - y) ** 2, 2 * (x - y)

        result = specopt.solve(specopt.Misfit(OWN, Y), (5, 4), entry_loss=doubled, check=True, **TERMS)
        assert_allclose(result.x, by_callback(2.0), atol=1e-6)
        wrong = specopt.Map(OWN.apply, lambda r: 1.01 * OWN.adjoint(r))
        with self.assertRaisesRegex(specopt.SpecOptError, "not the adjoint"):
            specopt.solve(specopt.Misfit(wrong, Y), (5, 4), check=True)

    def test_an_own_map_of_a_real_x_may_be_complex(self):
        fourier = specopt.Map(lambda x: np.fft.fft2(x, norm="ortho"), lambda y: np.fft.ifft2(y, norm="ortho"))
        result = specopt.solve(specopt.Misfit(fourier, fourier.apply(Y)), Y.shape, check=True, **TERMS)
        assert_allclose(result.x, specopt.solve(Y, **TERMS).x, atol=1e-6)

    def test_a_linear_f1_on_the_simplex_finds_the_least_eigenvalue(self):
        c = np.array([[2, 1j, 0], [-1j, 2, 0], [0, 0, 5]])
        for given in c, optional("scipy.sparse").csr_array(c):
            result = specopt.solve(specopt.Linear(given), structure="hermitian", penalty="simplex", weight=1)
            self.assertAlmostEqual(np.vdot(c, result.x).real, 1)

    def test_a_box_clips_the_eigenvalues(self):
        result = specopt.solve(specopt.Misfit(specopt.Diagonal(), [3, 0]), (2, 2), structure="symmetric", box=(1, 2))
        assert_allclose(result.x, np.diag([2, 1]), atol=1e-6)

    def test_a_wrong_size_or_nan_is_refused(self):
        refused = {
            "gives a 9 x 7 matrix": lambda: specopt.solve(specopt.Misfit(specopt.Product(A, B), Y.T)),
            "NaN": lambda: specopt.Product([[1, np.nan]]),
            "20 columns": lambda: specopt.solve(specopt.Misfit(specopt.Matrix(np.kron(B, A)), Y.ravel()), (5, 5)),
            "outside": lambda: specopt.solve(specopt.Misfit(specopt.Entries([2], [0]), [1]), (2, 2)),
            "size of X": lambda: specopt.solve(specopt.Misfit(OWN, Y)),
            "wrap it": lambda: specopt.Misfit(A, Y),
        }
        for words, attempt in refused.items():
            with self.subTest(words), self.assertRaisesRegex((ValueError, TypeError), words):
                attempt()
