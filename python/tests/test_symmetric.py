"""Symmetric completion through labels and files."""

import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import optional, pickled, rmse, scratch

import specopt

RANDOM = np.random.default_rng(0)
FACTOR = RANDOM.normal(size=(40, 2))
TRUTH = FACTOR * [1, -1] @ FACTOR.T
TABLE = np.where(np.triu(RANDOM.random((40, 40)) < 0.7, 1), TRUTH + 0.01 * RANDOM.normal(size=(40, 40)), np.nan)
NAMES = [f"n{k}" for k in range(40)]


class Symmetric(unittest.TestCase):
    def test_columns_are_matched_to_rows_by_label(self):
        shuffled = optional("pandas").DataFrame(TABLE, NAMES, NAMES).iloc[:, RANDOM.permutation(40)]
        model = specopt.complete(shuffled, symmetric=True)
        self.assertLess(rmse(model.predict().loc[NAMES, NAMES], TRUTH), 0.02)
        self.assertLess(rmse(model.fill(shuffled).loc[NAMES, NAMES], TRUTH), 0.02)

    def test_a_list_of_pairs_gets_every_index_on_both_sides(self):
        folder = scratch(self)
        pairs = zip(*np.nonzero(~np.isnan(TABLE)))
        (folder / "pairs.csv").write_text("a,b,value\n" + "".join(f"n{i},n{j},{TABLE[i, j]}\n" for i, j in pairs))
        model = specopt.complete(folder / "pairs.csv", symmetric=True)
        model.save(folder / "model")
        names = np.array(NAMES)
        for copy in model, specopt.load(folder / "model"), pickled(model):
            filled = copy.predict(names[:, np.newaxis], names)
            assert_allclose(filled, TRUTH, atol=0.1)
            assert_array_equal(filled, filled.T)
