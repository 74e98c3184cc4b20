"""Every container gives the answer that a plain array does."""

import unittest
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, frame, optional, rmse, scratch, table

import specopt

WHOLE = np.round(3 * table()[1]) + 20
IS_GAP = np.isnan(table()[0])
GAPPY = np.where(IS_GAP, np.nan, WHOLE)
WEIGHTS = np.random.default_rng(1).uniform(0.5, 2, WHOLE.shape)


class Inputs(unittest.TestCase):
    def assert_same(self, data: Any, plain: Any = GAPPY) -> None:
        assert_array_equal(specopt.complete(data, **QUICK).predict(), specopt.complete(plain, **QUICK).predict())

    def test_arrays_of_any_order_and_type(self) -> None:
        forms = [GAPPY.astype(kind) for kind in ("f2", "f4", ">f8", np.longdouble, object)]
        forms += [np.asfortranarray(GAPPY), np.repeat(GAPPY, 2, axis=1)[:, ::2], GAPPY[::-1].copy()[::-1]]
        for data in [*forms, GAPPY.tolist(), np.where(IS_GAP, np.array(None), WHOLE)]:
            self.assert_same(data)
        self.assert_same(np.ma.masked_array(WHOLE.astype(np.int16), IS_GAP))
        self.assert_same(WHOLE.astype(np.uint8), WHOLE)
        self.assert_same(WHOLE > 35, 1.0 * (WHOLE > 35))

    def test_sparse_matrices_keep_their_stored_zeros(self) -> None:
        sparse = optional("scipy.sparse")
        plain = GAPPY - 35
        stored = sparse.coo_array((plain[~IS_GAP], np.nonzero(~IS_GAP)), shape=plain.shape)
        self.assertIn(0, stored.data)
        for data in (stored, stored.tocsr(), sparse.csc_matrix(stored), stored.tocsr().astype(np.int8)):
            self.assert_same(data, plain)
        self.assert_same(sparse.csr_array(GAPPY))
        assert_array_equal(specopt.robust_pca(stored).x, specopt.robust_pca(plain).x)
        expected = specopt.complete(plain, weights=WEIGHTS, **QUICK).predict()
        for weights in (WEIGHTS, sparse.coo_matrix(WEIGHTS), sparse.csc_array(WEIGHTS)):
            assert_allclose(specopt.complete(stored, weights=weights, **QUICK).predict(), expected, atol=1e-9)

    def test_repeated_entries_follow_the_option(self) -> None:
        stored = optional("scipy.sparse").coo_array(([1.0, 3.0], ([0, 0], [0, 0])), shape=(1, 1))
        self.assertRaises(ValueError, specopt.solve, stored)
        self.assertAlmostEqual(specopt.solve(stored, duplicates="mean").x.item(), 2, places=5)

    def test_frames_of_any_type(self) -> None:
        data = frame(GAPPY)
        mixed = data.astype(dict(zip(data.columns, ["Int64", "Float32", "UInt8"])))
        for form in (data, data.astype("Int32"), mixed, mixed.astype(object)):
            self.assert_same(form)
        answers = frame(np.where(IS_GAP, np.nan, WHOLE > 35))
        self.assert_same(answers.astype("boolean"), answers.to_numpy())

    def test_a_frame_of_weights_goes_by_label(self) -> None:
        expected = specopt.complete(GAPPY, weights=WEIGHTS, **QUICK).predict()
        found = specopt.complete(frame(GAPPY), weights=frame(WEIGHTS).iloc[::-1, ::-1], **QUICK).predict()
        assert_array_equal(found, expected)
        self.assertGreater(rmse(expected, specopt.complete(GAPPY, **QUICK).predict()), 1e-3)

    def test_a_file_keeps_its_ids_and_is_filled(self) -> None:
        folder = scratch(self)
        data = frame(GAPPY).rename(index="row {}".format).rename_axis("name")
        data.to_csv(folder / "tâble.csv")
        model = specopt.complete(folder / "tâble.csv", **QUICK)
        expected = specopt.complete(data, **QUICK).fill(data)
        assert_allclose(model.fill(data), expected, atol=1e-2)
        model.fill_file(folder / "tâble.csv", folder / "out.csv", round_fills=False)
        # The file's gaps get one more decimal than its whole numbers have.
        assert_allclose(
            optional("pandas").read_csv(folder / "out.csv", index_col=0), model.fill(data, round_fills=False).round(1)
        )

    def test_bad_arrays_and_options_are_refused(self) -> None:
        self.assertRaisesRegex(TypeError, "real numbers", specopt.complete, WHOLE, weights=WHOLE + 1j)
        self.assertRaisesRegex(TypeError, "numbers", specopt.complete, [["a", "b"]])
        self.assertRaisesRegex(ValueError, "matrix", specopt.complete, [1, 2])
        self.assertRaisesRegex(ValueError, "weights", specopt.complete, GAPPY, weights=WEIGHTS.T)
        self.assertRaisesRegex(ValueError, "tol", specopt.complete, GAPPY, toll=1)
        self.assertRaises(specopt.SpecOptError, specopt.complete, [[1, np.inf]])
        self.assertRaises(OSError, specopt.complete, scratch(self) / "absent.csv")
        self.assertRaisesRegex(ValueError, "zero byte", specopt.complete, "a\0b")

    def test_bad_frames_are_refused(self) -> None:
        data = frame(GAPPY)
        self.assertRaisesRegex(TypeError, "'name'", specopt.robust_pca, data.assign(name="Ann"))
        self.assertRaisesRegex(TypeError, "'day'", specopt.robust_pca, data.assign(day=np.datetime64("2020-01-01")))
        self.assertRaisesRegex(ValueError, "'1000' is repeated", specopt.complete, data.iloc[[0, 1, 0]])
