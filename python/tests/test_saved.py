"""Saving, pickling, and new rows."""

import pickle
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import QUICK, ROOT, frame, optional, pickled, rmse, scratch, table

import specopt


class Saved(unittest.TestCase):
    def test_a_loaded_model_predicts_the_same_bits_under_the_same_labels(self) -> None:
        data = frame(table()[0]).rename(columns={"é,1": "007", "é,2": "=1+1", "é,3": 'a "b"'})
        model = specopt.complete(data, **QUICK)
        folder = scratch(self)
        model.save(folder)
        loaded = specopt.load(folder)
        optional("pandas.testing").assert_frame_equal(loaded.predict(), model.predict(), check_exact=True)
        self.assertEqual(loaded.best_columns(993, 2), model.best_columns(993, 2))

    def test_labels_of_other_types_still_find_their_entries(self) -> None:
        pandas = optional("pandas")
        days = pandas.date_range("2020-01-01", periods=40)
        data = pandas.DataFrame(table()[0], days, pandas.MultiIndex.from_product([list("abc"), range(5)]))
        model = specopt.complete(data, **QUICK)
        folder = scratch(self)
        model.save(folder)
        for copy in (specopt.load(folder), pickled(model)):
            self.assertEqual(copy.predict(days[3], ("b", 1)), model.predict_at(3, 6))
            self.assertEqual(copy.predict(days.to_numpy()[3:4], ("b", 1))[0], model.predict_at(3, 6))
            self.assertTrue(copy.fill(data).equals(model.fill(data)))

    def test_factors_alone_load_too(self) -> None:
        result = specopt.solve(table()[0], penalty="nuclear", weight=2)
        folder = scratch(self)
        self.assertRaises(OSError, specopt.load, folder / "absent")
        result.save(folder)
        assert_allclose(specopt.load(folder).x, result.x)

    def test_a_pickle_keeps_every_field(self) -> None:
        data = table()[0]
        square = np.eye(4) + 1j * np.tri(4)
        results = [
            specopt.complete(data),
            specopt.robust_pca(data),
            specopt.solve(data, penalty="nuclear", weight=2),
            specopt.solve(data, structure="general", penalty="nuclear", weight=2),
            specopt.solve(lambda x: (np.sum(abs(x - square) ** 2) / 2, x - square), (4, 4), structure="hermitian"),
        ]
        for result in results:
            copy = pickled(pickled(result))
            self.assertEqual(dir(copy), dir(result))
            for name in [*result._names, "outcome", "warnings"]:
                assert_array_equal(getattr(copy, name), getattr(result, name), name)
        for result in results[:-1]:
            assert_array_equal(pickled(result).predict(), result.predict())

    def test_a_pickled_model_is_saved_and_takes_new_rows(self) -> None:
        data = table()[0]
        model = specopt.complete(data[:35], **QUICK)
        folder = scratch(self)
        pickled(model).save(folder)
        for copy in (pickled(model), specopt.load(folder), specopt.from_bytes(model.to_bytes())):
            assert_array_equal(copy.fold_in(data[35:]).predict(), model.fold_in(data[35:]).predict())
        self.assertRaisesRegex(ValueError, "cut short", specopt.from_bytes, model.to_bytes()[:-1])

    def test_a_pickle_of_a_large_result_has_no_certificate(self) -> None:
        data = np.full((1100, 1000), np.nan)
        data[0, 0] = 9
        result = specopt.solve(data, penalty="nuclear", weight=1)
        self.assertLess(len(pickle.dumps(result)), 10**5)
        self.assertEqual(set(dir(result)) - set(dir(pickled(result))), {"certificate"})
        self.assertAlmostEqual(pickled(result).predict(0, 0), 8, places=4)

    def test_pickles_of_version_1_1_open_and_pickle_again(self) -> None:
        stored = ROOT / "tests/stored-1.1"
        first = pickle.loads((stored / "results.pickle").read_bytes())
        for results in (first, pickled(first)):
            for name in ("scaled", "robust"):
                assert_allclose(results[name].predict().ravel("F"), np.loadtxt(stored / f"{name}.txt"), rtol=1e-12)
            larger = results["scaled"].fold_in(np.array([[1, np.nan, 0, 1, np.nan]]))
            assert_allclose(larger.predict()[-1], np.loadtxt(stored / "scaled-new-row.txt"), rtol=1e-12)
            self.assertAlmostEqual(results["robust"].sparse[2, 3], 50, places=3)
            assert_allclose(results["general"].predict(), [[2, -1], [0, 0]], atol=1e-9)

    def test_pickles_of_version_1_2_predict_what_they_did(self) -> None:
        optional("pandas")
        stored = ROOT / "tests/stored-1.2"
        for name, result in pickle.loads((stored / "results.pickle").read_bytes()).items():
            assert_allclose(np.asarray(result.predict()).ravel("F"), np.loadtxt(stored / f"{name}.txt"), rtol=1e-12)

    def test_the_best_columns_are_the_highest_gaps(self) -> None:
        data = table()[0]
        model = specopt.complete(data, **QUICK)
        gaps = [(col, model.predict(0, col)) for col in np.flatnonzero(np.isnan(data[0]))]
        expected = sorted(gaps, key=lambda pair: -pair[1])
        self.assertGreater(len(expected), 1)
        assert_allclose(model.best_columns(0, 100), expected)
        assert_allclose(model.best_columns(0, 1), expected[:1])

    def test_new_rows_are_folded_in(self) -> None:
        data, truth = table(100)
        model = specopt.complete(data[:90])
        larger = model.fold_in(data[90:])
        self.assertLess(rmse(larger.predict()[90:], truth[90:]), 0.03)
        assert_allclose(larger.predict()[:90], model.predict())
        assert_allclose(model.predict_new_rows(data[90:]), larger.predict()[90:])

    def test_new_rows_of_a_frame_go_by_label(self) -> None:
        data, truth = map(frame, table(100))
        model = specopt.complete(data.iloc[:90].rename_axis("user"))
        larger = model.fold_in(data.iloc[85:, ::-1])
        self.assertEqual((list(larger.row_labels), larger.row_labels.name), (list(data.index), "user"))
        self.assertLess(rmse(larger.predict(), truth), 0.03)
        new = model.predict_new_rows(data.iloc[90:, ::-1])
        assert_allclose(new, larger.predict().loc[new.index, new.columns])
