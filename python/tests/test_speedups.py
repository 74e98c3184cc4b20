"""The shortcuts of a search and of a solve give what the long way gives."""

import time
import unittest

import numpy as np
from numpy.testing import assert_allclose

import specopt


def low_rank(random, shape, rank):
    return random.normal(size=(shape[0], rank)) @ random.normal(size=(rank, shape[1])) / np.sqrt(rank)


def hidden(random, table, share):
    return np.where(random.random(table.shape) < share, np.nan, table)


class Shortcuts(unittest.TestCase):
    def test_a_narrow_table_validates_as_it_does_with_the_general_fitter(self):
        # Weights that differ at all take that one.
        random = np.random.default_rng(0)
        table = hidden(
            random,
            low_rank(random, (200, 9), 3) + random.normal(size=(200, 1)) + 0.3 * random.normal(size=(200, 9)),
            0.15,
        )
        for data, scale in (table, "none"), (table, "columns"), (table.T, "none"):
            narrow = specopt.complete(data, scale=scale)
            general = specopt.complete(data, scale=scale, weights=1 + 1e-9 * random.random(data.shape))
            assert_allclose(narrow.path_rmse[2:6], general.path_rmse[2:6], rtol=0.005)
            assert_allclose(narrow.validation_rmse, general.validation_rmse, rtol=0.005)
            self.assertLess(np.abs(narrow.predict() - general.predict()).mean(), 0.02)

    def test_uneven_weights_do_not_prolong_the_search(self):
        random = np.random.default_rng(2)
        truth = low_rank(random, (300, 200), 4)
        noise = 10 ** random.uniform(-1.5, 0.5, truth.shape)
        table = hidden(random, truth + noise * random.normal(size=truth.shape), 0.85)
        weighted = specopt.complete(table, weights=noise**-2)
        self.assertLess(weighted.iterations, 4 * specopt.complete(table).iterations)
        for share in 0.1, 0.5, 0.8:
            cut = specopt.complete(table, weights=noise**-2, iteration_limit=int(share * weighted.iterations))
            self.assertLess(np.linalg.norm(cut.predict() - truth), 1.2 * np.linalg.norm(truth))
        self.assertLess(np.linalg.norm(cut.predict() - truth), 0.3 * np.linalg.norm(truth))

    def test_spare_components_go_together(self):
        random = np.random.default_rng(3)
        table = hidden(random, low_rank(random, (80, 300), 3) + random.normal(size=(80, 300)), 0.8)
        start = random.normal(size=table.shape)
        result = specopt.solve(
            table, penalty="log-sum", weight=0.5, shape=0.1, start=start, iteration_limit=100, path="low-rank"
        )
        # One by one, 20 of them are left after 100 iterations.
        self.assertLessEqual(result.history_rank[45], 17)
        self.assertLessEqual(np.diff(result.history_objective).max(), 1e-9 * result.objective)

    def test_progress_is_asked_within_a_newton_step(self):
        random = np.random.default_rng(4)
        table = hidden(random, low_rank(random, (120, 200), 3) + random.normal(size=(120, 200)), 0.8)

        def slow_squares(predictions, values):
            time.sleep(0.04)
            return (predictions - values) ** 2 / 2, predictions - values

        seen = []

        def stop_when_asked_again(state):
            seen.append(state.iteration)
            return seen.count(state.iteration) > 1

        result = specopt.solve(
            table,
            entry_loss=slow_squares,
            penalty="nuclear",
            weight=8,
            tol=1e-9,
            path="low-rank",
            progress=stop_when_asked_again,
        )
        self.assertEqual((result.outcome, result.iterations), ("stopped", seen[-1] + 1))
        self.assertTrue(np.isfinite(result.residual))
