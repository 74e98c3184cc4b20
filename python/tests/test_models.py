"""The three models recover what was planted."""

import unittest
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, Array, frame, optional, pickled, rmse, table

import specopt


def gaussian(*shape: int) -> Array:
    real, imaginary = np.random.default_rng(shape).normal(size=(2, *shape))
    return np.asarray(real + 1j * imaginary)


class Completion(unittest.TestCase):
    def test_gaps_are_filled_and_the_rest_is_kept(self) -> None:
        data, truth = table()
        filled = specopt.complete(data).fill(data)
        self.assertLess(rmse(filled, truth), 0.02)
        assert_array_equal(filled[~np.isnan(data)], data[~np.isnan(data)])
        assert_array_equal(data, table()[0])

    def test_a_prediction_is_the_sum_of_its_parts(self) -> None:
        model = specopt.complete(table()[0], **QUICK)
        parts = model.mean + model.row_biases[:, None] + model.col_biases + model.u * model.s @ model.v.T
        assert_allclose(model.predict(), parts)
        assert_allclose(model.predict([[0], [-1]], [2, 3]), parts[[[0], [-1]], [2, 3]])
        self.assertIsInstance(model.predict(1, 2), float)
        self.assertRaises(IndexError, model.predict, 40, 0)
        self.assertRaises(TypeError, model.predict, 0.5, 0)
        self.assertRaises(ValueError, model.fill, np.ones((3, 14)))

    def test_a_frame_is_answered_by_label(self) -> None:
        data = frame(table()[0])
        model = specopt.complete(data, **QUICK)
        for answer in (model.predict(), model.x, model.fill(data)):
            self.assertTrue(answer.index.equals(data.index) and answer.columns.equals(data.columns))
        self.assertEqual(model.predict(993, "é,13"), model.predict_at(1, 2))
        assert_array_equal(model.predict(data.index, "é,15"), model.predict().iloc[:, 0])
        self.assertTrue(model.fill(data.iloc[::-2, ::-1]).equals(model.fill(data).iloc[::-2, ::-1]))
        with self.assertWarnsRegex(specopt.SpecOptWarning, "1 of"):
            self.assertAlmostEqual(model.predict(0, "é,13"), model.mean + model.col_biases["é,13"])


class RobustPca(unittest.TestCase):
    def test_gross_errors_are_split_off(self) -> None:
        truth = table(60, 40)[1]
        errors = 20.0 * (np.random.default_rng(1).random(truth.shape) < 0.05)
        split = specopt.robust_pca(truth + errors)
        self.assertLess(rmse(split.x, truth), 0.02)
        self.assertLess(rmse(split.sparse, errors), 0.02)

    def test_labels_are_kept(self) -> None:
        data = frame(table()[0])
        split = specopt.robust_pca(data)
        self.assertTrue(split.sparse.index.equals(data.index) and split.x.columns.equals(data.columns))
        self.assertTrue(pickled(split).sparse.equals(split.sparse))
        self.assertRaises(KeyError, split.predict, 0, "é,1")


class PhaseRetrieval(unittest.TestCase):
    def assert_recovers(self, signal: Array, measurements: Any, intensities: Array, **options: Any) -> None:
        found = pickled(specopt.phase_retrieval(measurements, intensities, **options)).signal
        self.assertEqual((found.shape, found.dtype), (signal.shape, signal.dtype))
        assert_allclose(found * np.exp(1j * np.angle(np.vdot(found, signal))), signal, atol=1e-5)

    def test_from_a_matrix_or_an_operator(self) -> None:
        a, x = gaussian(96, 12), gaussian(12)
        self.assert_recovers(x, a, abs(a @ x) ** 2)
        self.assert_recovers(x.real, a.real, (a.real @ x.real) ** 2, real_signal=True)
        self.assert_recovers(x, specopt.Operator(a.dot, a.conj().T.dot, 12), abs(a @ x) ** 2)

    def test_from_scipys_operators(self) -> None:
        a, x = gaussian(96, 12), gaussian(12)
        self.assert_recovers(x, optional("scipy.sparse").csr_array(a), abs(a @ x) ** 2)
        self.assert_recovers(x, optional("scipy.sparse.linalg").aslinearoperator(a), abs(a @ x) ** 2)

    def test_from_masks_in_numpys_convention(self) -> None:
        for x in (gaussian(16), gaussian(6, 4)):
            masks = gaussian(8, *x.shape)
            intensities = np.array([abs(np.fft.fftn(mask * x, norm="ortho")) ** 2 for mask in masks])
            self.assert_recovers(x, specopt.Masks(masks), intensities)
            self.assert_recovers(x, specopt.Masks(masks), intensities.ravel())
            self.assertRaises(ValueError, specopt.phase_retrieval, specopt.Masks(masks), intensities.T)

    def test_outliers_have_the_shape_of_the_intensities(self) -> None:
        x, masks = gaussian(6, 4), gaussian(10, 6, 4)
        intensities = abs(np.fft.fft2(masks * x, norm="ortho")) ** 2
        intensities[7, 1, 2] = 300
        intensities[0, 0, 1] = np.nan
        result = specopt.phase_retrieval(specopt.Masks(masks), intensities, loss="amplitude")
        assert_array_equal(np.argwhere(result.outliers), [[7, 1, 2]])
