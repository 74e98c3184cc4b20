"""The scikit-learn transformer."""

import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import frame, optional, pickled, rmse, table

import specopt


class Imputer(unittest.TestCase):
    def setUp(self) -> None:
        self.checks = optional("sklearn.utils.estimator_checks")

    def test_scikit_learns_checks_pass(self) -> None:
        self.checks.check_estimator(specopt.Imputer())

    def test_new_rows_are_filled_each_by_itself(self) -> None:
        data, truth = table(100)
        imputer = specopt.Imputer().fit(data[:80])
        filled = imputer.transform(data[80:])
        self.assertLess(rmse(filled, truth[80:]), 0.02)
        assert_array_equal(filled[~np.isnan(data[80:])], data[80:][~np.isnan(data[80:])])
        assert_array_equal(data, table(100)[0])
        assert_allclose(imputer.transform(data[85:86]), filled[5:6])
        assert_array_equal(pickled(imputer).transform(data[80:]), filled)
        assert_array_equal(imputer.transform(np.ma.masked_array(truth, np.isnan(data))[80:]), filled)
        self.assertTrue(np.isfinite(imputer.transform(np.full((1, 15), np.nan))).all())

    def test_set_output_keeps_labels(self) -> None:
        data = frame(table()[0]).astype("Float64")
        filled = specopt.Imputer().set_output(transform="pandas").fit_transform(data)
        self.assertTrue(filled.index.equals(data.index) and filled.columns.equals(data.columns))
        self.assertLess(rmse(filled, table()[1]), 0.02)

    def test_parameters_reach_the_library(self) -> None:
        imputer = specopt.Imputer(
            penalty="nuclear", weight=0.5, max_rank=1, options={"center": "none"}, random_state=None
        )
        model = imputer.fit(table()[0]).model_
        self.assertEqual((model.penalty, model.weight, model.rank, model.mean), ("nuclear", 0.5, 1, 0))
